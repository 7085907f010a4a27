/** The text cells of one column, at two bytes a row, for as long as they are few enough kinds to be categories. */
import { LIMITS } from '../limits.js';

export class TextCodes {
  /** Set once there are too many kinds; the texts are then forgotten. */
  overflowed = false;
  private readonly texts: string[] = [];
  private readonly known = new Map<string, number>();
  /** One more than the text's index, and 0 for a cell that is no text. */
  private codes = new Uint16Array();

  get kinds(): number {
    return this.overflowed ? Infinity : this.texts.length;
  }

  set(row: number, text: string): void {
    if (this.overflowed) return;
    if (!this.known.has(text)) this.known.set(text, this.texts.push(text));
    if (this.texts.length > LIMITS.levels) {
      this.overflowed = true;
      this.known.clear();
      this.texts.length = 0;
      this.codes = new Uint16Array();
      return;
    }
    if (row >= this.codes.length) {
      const larger = new Uint16Array(2 * row + 1);
      larger.set(this.codes);
      this.codes = larger;
    }
    this.codes[row] = this.known.get(text) ?? 0;
  }

  at(row: number): string | undefined {
    const code = this.codes.at(row) ?? 0;
    return code > 0 ? this.texts[code - 1] : undefined;
  }
}

/** The part of saxen that is used. It comes without types. */
declare module 'saxen' {
  type Decode = (text: string) => string;
  export class Parser {
    on(
      event: 'openTag',
      hear: (name: string, attributes: () => Record<string, string>, decode: Decode) => void,
    ): this;
    on(event: 'closeTag' | 'text', hear: (nameOrText: string) => void): this;
    parse(xml: string): void;
  }
}

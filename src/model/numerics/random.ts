/** Seeded random numbers (xoshiro128**). A stream is named by a list of keys, and depends on nothing else. */
export class Random {
  private readonly state = new Uint32Array(4);
  private spare: number | undefined;

  constructor(...keys: (string | number)[]) {
    const name = keys.join('/');
    for (let word = 0; word < 4; word++) {
      let hash = 0x9e3779b9 * (word + 1);
      for (let i = 0; i < name.length; i++) hash = scramble(hash + name.charCodeAt(i));
      this.state[word] = scramble(hash) || 1;
    }
  }

  /** In (0, 1). */
  uniform(): number {
    const { state } = this;
    const result = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return ((result >>> 0) + 0.5) / 2 ** 32;
  }

  /** One of 0 … count − 1. */
  below(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** An index, with chances in proportion to `weights`. */
  pick(weights: Float64Array | number[]): number {
    let left = 0;
    for (const weight of weights) left += weight;
    left *= this.uniform();
    let index = 0;
    while (index < weights.length - 1 && (left -= weights[index]) > 0) index++;
    return index;
  }

  /** Marsaglia's polar method. */
  normal(): number {
    const { spare } = this;
    this.spare = undefined;
    if (spare !== undefined) return spare;
    for (;;) {
      const u = 2 * this.uniform() - 1;
      const v = 2 * this.uniform() - 1;
      const radius = u * u + v * v;
      if (radius >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(radius)) / radius);
      this.spare = v * scale;
      return u * scale;
    }
  }

  /** Gamma with rate 1, by Marsaglia and Tsang's method. */
  gamma(shape: number): number {
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    for (;;) {
      const x = this.normal();
      const v = (1 + x / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(this.uniform()) < (x * x) / 2 + d * (1 - v + Math.log(v))) return d * v;
    }
  }

  /** `size` of 0 … count − 1, without replacement and in rising order (Floyd's method). */
  subset(count: number, size: number): Int32Array {
    if (size >= count) return new Int32Array(count).map((_, index) => index);
    const chosen = new Set<number>();
    for (let top = count - size; top < count; top++) {
      const index = this.below(top + 1);
      chosen.add(chosen.has(index) ? top : index);
    }
    return Int32Array.from(chosen).sort();
  }
}

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

import { createHash } from 'node:crypto';

/** Choices that are the same each time for one seed. */
export class Dice {
  #throws = 0;
  readonly #seed: string;

  constructor(seed: string) {
    this.#seed = seed;
  }

  #next(): number {
    const digest = createHash('sha256').update(`${this.#seed} ${this.#throws++}`).digest();
    return digest.readUInt32BE() / 2 ** 32;
  }

  chance(share: number): boolean {
    return this.#next() < share;
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.#next() * (most - least + 1));
  }

  one<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)]!;
  }

  times<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: this.between(least, most) }, make);
  }

  /** Distinct items, in any order. */
  some<T>(items: readonly T[], least: number, most: number): T[] {
    const left = [...items];
    const take = () => left.splice(this.between(0, left.length - 1), 1);
    return this.times(least, most, take).flat();
  }
}

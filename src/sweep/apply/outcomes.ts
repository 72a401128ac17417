import type { Counts } from '../../contract/job.js';

const CODES = { pending: 0, written: 1, skipped: 2 } as const;

export type Outcome = 'written' | 'skipped';

/** What has become of each change in a chunk. Writes finish in any order, and each counts once. */
export class Outcomes {
  readonly #codes: Uint8Array;
  #recorded = 0;
  readonly #weights: readonly number[];
  readonly #counts: Counts;

  constructor(weights: readonly number[], counts: Counts, runs: readonly number[]) {
    this.#weights = weights;
    this.#counts = counts;
    this.#codes = new Uint8Array(weights.length);
    for (let run = 0, at = 0; run < runs.length; run += 2) {
      const [code, length] = [runs[run]!, runs[run + 1]!];
      this.#codes.fill(code, at, (at += length));
      if (code !== CODES.pending) this.#recorded += length;
    }
  }

  get fraction(): number {
    return this.#recorded / Math.max(1, this.#weights.length);
  }

  is(index: number, outcome: keyof typeof CODES): boolean {
    return this.#codes[index] === CODES[outcome];
  }

  record(index: number, outcome: Outcome): void {
    this.#codes[index] = CODES[outcome];
    this.#counts[outcome] += this.#weights[index]!;
    this.#recorded++;
  }

  runs(): number[] {
    const runs: number[] = [];
    for (const code of this.#codes) {
      if (runs.at(-2) === code) runs[runs.length - 1]!++;
      else runs.push(code, 1);
    }
    return runs;
  }
}

import type { Counts } from '../../contract/job.js';

const CODES = { pending: 0, written: 1, skipped: 2 } as const;

/** What has become of each change in a chunk. Writes finish in any order, and each counts once. */
export class Outcomes {
  readonly #codes: Uint8Array;
  #settled = 0;

  constructor(
    private readonly weights: readonly number[],
    private readonly counts: Counts,
    runs: readonly number[],
  ) {
    this.#codes = new Uint8Array(weights.length);
    for (let run = 0, at = 0; run < runs.length; run += 2) {
      const [code, length] = [runs[run]!, runs[run + 1]!];
      this.#codes.fill(code, at, (at += length));
      if (code !== CODES.pending) this.#settled += length;
    }
  }

  get fraction(): number {
    return this.#settled / Math.max(1, this.weights.length);
  }

  is(index: number, outcome: keyof typeof CODES): boolean {
    return this.#codes[index] === CODES[outcome];
  }

  settle(index: number, outcome: 'written' | 'skipped'): void {
    this.#codes[index] = CODES[outcome];
    this.counts[outcome] += this.weights[index]!;
    this.#settled++;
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

import { createHash } from 'node:crypto';
import type { PacingMemory } from '../paced-session.js';
import type { Page, ReadRequest } from '../session.js';

/** Guesses, in RU, until the server has said: a small replace, and a row of 1 KB. */
const WRITE_GUESS = 10;
const ROW_GUESS = 1;
/** Statements whose price is carried to the next activity. */
const REMEMBERED = 24;
const PREFIX = 'ru:';

/** An estimate rises at once and falls slowly, because an underestimate overspends the budget. */
const follow = (old: number | undefined, charge: number) =>
  old === undefined || charge > old ? charge : old * 0.8 + charge * 0.2;

/** What requests are expected to cost, learnt from what they did cost. */
export class Estimates {
  /** By a digest of the CQL: the RU of a write, or of a read per row of its page size. */
  readonly #prices = new Map<string, number>();
  readonly #digests = new Map<string, string>();
  #scannedRow: number | undefined;
  #lastStatement = WRITE_GUESS;
  /** What the last write cost, all its statements together. */
  nextWritePrice = WRITE_GUESS;

  constructor(memory: PacingMemory) {
    this.#scannedRow = memory.scannedRow;
    for (const [key, price] of Object.entries(memory)) {
      if (key.startsWith(PREFIX)) this.#prices.set(key, price);
    }
  }

  knows(cqls: readonly string[]): boolean {
    return cqls.every((cql) => this.#prices.has(this.#key(cql)));
  }

  /** `ceiling` bounds a guess, since a lookup asks for a large page and gets one row. */
  estimateRead({ cql, pageSize }: ReadRequest, ceiling: number): number {
    const price = this.#prices.get(this.#key(cql));
    return price === undefined ? Math.min(pageSize * ROW_GUESS, ceiling) : price * pageSize;
  }

  estimateWrite(cqls: readonly string[]): number {
    let sum = 0;
    for (const cql of cqls) sum += this.#prices.get(this.#key(cql)) ?? this.#lastStatement;
    return sum;
  }

  /** How many rows of a scan these request units pay for. */
  rowsFor(requestUnits: number): number {
    return requestUnits / (this.#scannedRow ?? ROW_GUESS);
  }

  learnRead({ cql, pageSize }: ReadRequest, { charge, pageState, rows }: Page): void {
    // If the server names no charge the guess stands, or a budget would hold nothing back.
    const perRow = (charge || Math.max(1, rows.length) * ROW_GUESS) / pageSize;
    this.#learn(cql, perRow);
    // A last page may be nearly empty, so it can show that rows are dear but not that they are cheap.
    if (pageState || perRow > (this.#scannedRow ?? ROW_GUESS)) {
      this.#scannedRow = follow(this.#scannedRow, perRow);
    }
  }

  learnWrite(cqls: readonly string[], charge: number): void {
    this.nextWritePrice = charge || WRITE_GUESS * cqls.length;
    this.#lastStatement = this.nextWritePrice / cqls.length;
    for (const cql of cqls) this.#learn(cql, this.#lastStatement);
  }

  memory(): PacingMemory {
    const prices = Object.fromEntries([...this.#prices].slice(-REMEMBERED));
    return this.#scannedRow === undefined ? prices : { ...prices, scannedRow: this.#scannedRow };
  }

  #learn(cql: string, price: number): void {
    const key = this.#key(cql);
    this.#prices.set(key, follow(this.#prices.get(key), price));
  }

  #key(cql: string): string {
    let key = this.#digests.get(cql);
    if (key === undefined) {
      key = PREFIX + createHash('sha256').update(cql).digest('hex').slice(0, 8);
      this.#digests.set(cql, key);
    }
    return key;
  }
}

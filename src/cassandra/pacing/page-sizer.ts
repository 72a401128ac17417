import type { PacingMemory } from '../paced-session.js';
import type { RowList } from '../session.js';

const PAGE_BYTES = 2 * 2 ** 20;
/** Until some rows have been seen, nothing tells how large they are. */
const FIRST_ROWS = 32;
const GROWTH = 16;

/** Learns from the pages so far how many rows of large cells fit in a page of bounded bytes. */
export class PageSizer {
  #rowsSeen: number;
  #rowBytes: number;

  constructor({ rowsSeen = 0, rowBytes = 1 }: PacingMemory) {
    this.#rowsSeen = rowsSeen;
    this.#rowBytes = rowBytes;
  }

  get rows(): number {
    const trusted = Math.max(FIRST_ROWS, this.#rowsSeen * GROWTH);
    return Math.max(1, Math.floor(Math.min(trusted, PAGE_BYTES / this.#rowBytes)));
  }

  /** Larger rows count at once, and smaller ones little by little. */
  learn({ length, bytes = 0 }: RowList): void {
    this.#rowsSeen += Math.max(1, length);
    if (length > 0) this.#rowBytes = Math.max(1, bytes / length, this.#rowBytes * 0.8);
  }

  memory(): PacingMemory {
    return { rowsSeen: this.#rowsSeen, rowBytes: Math.ceil(this.#rowBytes) };
  }
}

import { ByteReader } from '../cql/bytes.js';
import type { Cell } from '../cql/types.js';
import type { RowList } from './session.js';

/**
 * A page's rows, each cut into cells only when it is asked for. Cutting them all at once would keep
 * tens of thousands of small objects alive, and collecting those costs more than the job's own work.
 */
export class PageRows implements RowList {
  readonly bytes: number;
  readonly #input: ByteReader;
  readonly #starts: number[] = [];
  readonly #width: number;

  /** Throws a RangeError unless `bytes` hold all the rows. */
  constructor(
    bytes: Buffer,
    readonly length: number,
    width: number,
  ) {
    this.bytes = bytes.length;
    this.#width = width;
    const input = (this.#input = new ByteReader(bytes));
    for (let row = 0; row < length; row++) {
      this.#starts.push(input.at);
      input.skipCells(width);
    }
  }

  at(index: number): Cell[] | undefined {
    const start = this.#starts[index < 0 ? index + this.length : index];
    if (start === undefined) return undefined;
    const input = this.#input;
    input.at = start;
    const row = new Array<Cell>(this.#width);
    for (let slot = 0; slot < row.length; slot++) row[slot] = input.cell() ?? null;
    return row;
  }

  *[Symbol.iterator](): Iterator<Cell[]> {
    for (let index = 0; index < this.length; index++) yield this.at(index)!;
  }
}

import type { InputCell } from '../cql/types.js';

const NULL = -1;
const ABSENT = -2;
/** Below this, a loop beats the call into native code. */
const SHORT_COPY = 24;

/** A growing buffer of numbers and cells. */
export class ByteWriter {
  #buffer: Buffer;
  length = 0;

  constructor(expectedBytes = 4096) {
    this.#buffer = Buffer.allocUnsafe(expectedBytes);
  }

  int(value: number): void {
    this.length = this.#room(4).writeInt32BE(value, this.length);
  }

  double(value: number): void {
    this.length = this.#room(8).writeDoubleBE(value, this.length);
  }

  cell(cell: InputCell): void {
    this.int(cell ? cell.length : cell === null ? NULL : ABSENT);
    if (!cell) return;
    const buffer = this.#room(cell.length);
    if (cell.length > SHORT_COPY) buffer.set(cell, this.length);
    else for (let at = 0; at < cell.length; at++) buffer[this.length + at] = cell[at]!;
    this.length += cell.length;
  }

  cells(cells: readonly InputCell[]): void {
    for (const cell of cells) this.cell(cell);
  }

  bytes(): Buffer {
    return this.#buffer.subarray(0, this.length);
  }

  #room(bytes: number): Buffer {
    if (this.length + bytes > this.#buffer.length) {
      const grown = Buffer.allocUnsafe(Math.max(this.#buffer.length * 2, this.length + bytes));
      this.#buffer.copy(grown, 0, 0, this.length);
      this.#buffer = grown;
    }
    return this.#buffer;
  }
}

const NO_CELLS: readonly InputCell[] = [];

/** Reads what a `ByteWriter` wrote. Cells are views, not copies. */
export class ByteReader {
  at = 0;

  constructor(private readonly buffer: Buffer) {}

  get done(): boolean {
    return this.at >= this.buffer.length;
  }

  int(): number {
    return this.buffer.readInt32BE((this.at += 4) - 4);
  }

  double(): number {
    return this.buffer.readDoubleBE((this.at += 8) - 8);
  }

  skipCells(count: number): void {
    for (let left = count; left > 0; left--) {
      const length = this.int();
      if (length > 0) this.at += length;
    }
  }

  cells(count: number): readonly InputCell[] {
    if (count === 0) return NO_CELLS;
    const cells = new Array<InputCell>(count);
    for (let index = 0; index < count; index++) {
      const length = this.int();
      if (length < 0) cells[index] = length === NULL ? null : undefined;
      else cells[index] = this.buffer.subarray(this.at, (this.at += length));
    }
    if (this.at > this.buffer.length) throw new RangeError('A stored cell is cut short');
    return cells;
  }
}

// Sorted keys lie one after another, each a token and its cells. They are in the order of their
// tokens and then in the table's own, so those of a partition are together, and each is there once.
import { ByteReader, ByteWriter } from '../cql/bytes.js';
import type { Table } from '../cql/table.js';
import type { Key } from '../plan/keys.js';
import { distinctKeys } from './distinct-keys.js';
import { decodeRows, joinSlices, type Slice } from './piece-format.js';

export interface KeyShape {
  readonly table: Table;
  /** How many cells each key has. */
  readonly keyLength: number;
}

export function sortKeys({ table, keyLength }: KeyShape, slices: readonly Slice[]): Buffer {
  const slice = joinSlices(slices);
  const { tokens, bytes, starts, ends, width } = slice;
  const out = new ByteWriter(bytes.byteLength);
  for (let start = 0, end = 1; start < tokens.length; start = end++) {
    while (tokens[end] === tokens[start]) end++;
    // A key that shares its token with no other need not be compared.
    if (end - start === 1 && width === keyLength) {
      out.int(tokens[start]!);
      out.run(bytes, starts[start]!, ends[start]!);
      continue;
    }
    for (const key of distinctKeys(table, decodeRows(slice, start, end), keyLength)) {
      out.int(tokens[start]!);
      out.cells(key);
    }
  }
  return out.bytes();
}

/** Finds each of some sorted keys by its place. A key is cut into cells only when it is asked for. */
export class SortedKeys {
  readonly #input: ByteReader;
  readonly #keyLength: number;
  readonly #starts: number[] = [];

  constructor(bytes: Buffer, keyLength: number) {
    const input = (this.#input = new ByteReader(bytes));
    this.#keyLength = keyLength;
    while (!input.done) {
      this.#starts.push(input.skip(4));
      input.skipCells(keyLength);
    }
  }

  get count(): number {
    return this.#starts.length;
  }

  tokenAt(index: number): number {
    this.#input.at = this.#starts[index]!;
    return this.#input.int();
  }

  at(index: number): Key {
    this.#input.at = this.#starts[index]! + 4;
    return this.#input.cells(this.#keyLength) as Key;
  }
}

import { ByteWriter } from '../cql/bytes.js';
import type { Cell, InputCell } from '../cql/types.js';
import { FORMATS } from '../store/formats.js';

export const KINDS = ['regular', 'static', 'wide'] as const;

/** What is to happen to one row, one partition's static cells, or one wide tombstone's rows. */
export interface Change {
  readonly kind: (typeof KINDS)[number];
  readonly key: readonly Cell[];
  /** How many rows it counts as. */
  readonly weight: number;
  /** When the read that it rests on was sent, in epoch milliseconds. */
  readonly readAt: number;
  /** The scope's compared cells, as they were read. */
  readonly before: readonly Cell[];
  /** The scope's result columns, as they are to be. Empty in a delete. */
  readonly after: readonly InputCell[];
  /** When each target expires, and last the row; `Infinity` for never. Empty if not kept. */
  readonly expiries: readonly number[];
  /** For an undo: the row had no other cells, so clearing these may have made it vanish. */
  readonly hadNoOtherCells: boolean;
}

export const NONE: readonly never[] = [];

/** Two words of flags and counts, the weight, and the time of the read. Cells and expiries follow. */
export const HEAD_BYTES = 24;

/** Encodes changes into a chunk, the unit in which a change set is stored and applied. */
export class ChunkWriter {
  readonly #out: ByteWriter;
  count = 0;

  constructor(expectedBytes?: number) {
    this.#out = new ByteWriter(expectedBytes);
    this.#out.int(FORMATS.changes);
  }

  get size(): number {
    return this.#out.length;
  }

  add({ kind, key, weight, readAt, before, after, expiries, hadNoOtherCells }: Change): void {
    const out = this.#out;
    out.int(
      (KINDS.indexOf(kind) << 29) |
        (Number(hadNoOtherCells) << 28) |
        (key.length << 16) |
        expiries.length,
    );
    out.int((before.length << 16) | after.length);
    out.double(weight);
    out.double(readAt);
    out.cells(key);
    out.cells(before);
    out.cells(after);
    for (const expiry of expiries) out.double(expiry);
    this.count++;
  }

  /** Adds one row whose cells are already laid out: those of its key, and then of `after`. */
  addRow(
    { keyLength, afterLength, readAt }: { keyLength: number; afterLength: number; readAt: number },
    source: DataView,
    start: number,
    end: number,
  ): void {
    const out = this.#out;
    out.int(keyLength << 16);
    out.int(afterLength);
    out.double(1);
    out.double(readAt);
    out.run(source, start, end);
    this.count++;
  }

  bytes(): Buffer {
    return this.#out.bytes();
  }
}

export function encodeChanges(changes: readonly Change[]): Buffer {
  const writer = new ChunkWriter();
  for (const change of changes) writer.add(change);
  return writer.bytes();
}

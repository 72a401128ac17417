import type { Cell, InputCell } from '../cql/types.js';
import { checkFormat } from '../store/documents.js';
import { ByteReader, ByteWriter } from './bytes.js';

const KINDS = ['regular', 'static', 'wide'] as const;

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
  /** The scope's witnesses, as they are to be. Empty in a delete. */
  readonly after: readonly InputCell[];
  /** When each target expires, and last the row; `Infinity` for never. Empty if not kept. */
  readonly expiries: readonly number[];
  /** For an undo: the row had no other cells, so clearing these may have made it vanish. */
  readonly bare: boolean;
}

export const NONE: readonly never[] = [];

const FORMAT = 1;

/** Encodes changes into a chunk, the unit in which a change set is stored and applied. */
export class ChunkWriter {
  readonly #out = new ByteWriter();
  count = 0;

  constructor() {
    this.#out.int(FORMAT);
  }

  get size(): number {
    return this.#out.length;
  }

  add({ kind, key, weight, readAt, before, after, expiries, bare }: Change): void {
    const out = this.#out;
    out.int(
      (KINDS.indexOf(kind) << 29) | (Number(bare) << 28) | (key.length << 16) | expiries.length,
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

  bytes(): Buffer {
    return this.#out.bytes();
  }
}

export function encodeChanges(changes: readonly Change[]): Buffer {
  const writer = new ChunkWriter();
  for (const change of changes) writer.add(change);
  return writer.bytes();
}

/**
 * A chunk's changes, each decoded only when it is asked for. Decoding them all at once would keep
 * thousands of small objects alive, and collecting those costs more than the writes.
 */
export interface Changes {
  readonly kinds: readonly Change['kind'][];
  readonly weights: readonly number[];
  at(index: number): Change;
}

export function openChunk(chunk: Buffer): Changes {
  const input = new ByteReader(chunk);
  checkFormat('A change set', input.int(), FORMAT);
  const starts: number[] = [];
  const kinds: Change['kind'][] = [];
  const weights: number[] = [];
  while (!input.done) {
    starts.push(input.at);
    const head = input.int();
    const lengths = input.int();
    kinds.push(KINDS[head >>> 29]!);
    weights.push(input.double());
    input.double();
    input.skipCells(((head >>> 16) & 0xfff) + (lengths >>> 16) + (lengths & 0xffff));
    input.at += 8 * (head & 0xffff);
  }

  function at(index: number): Change {
    input.at = starts[index]!;
    const head = input.int();
    const lengths = input.int();
    const weight = input.double();
    const readAt = input.double();
    const key = input.cells((head >>> 16) & 0xfff) as readonly Cell[];
    const before = input.cells(lengths >>> 16) as readonly Cell[];
    const after = input.cells(lengths & 0xffff);
    const expiries = new Array<number>(head & 0xffff);
    for (let slot = 0; slot < expiries.length; slot++) expiries[slot] = input.double();
    const bare = (head & (1 << 28)) !== 0;
    return { kind: kinds[index]!, key, weight, readAt, before, after, expiries, bare };
  }
  return { kinds, weights, at };
}

export function allOf(changes: Changes): Change[] {
  return changes.kinds.map((_, index) => changes.at(index));
}

export function decodeChanges(chunk: Buffer): Change[] {
  return allOf(openChunk(chunk));
}

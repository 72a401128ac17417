import { createPartWriter } from '../../files/part-writer.js';
import type { FileFormat } from '../../contract/file-format.js';
import type { Mutation } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import { ChunkWriter, encodeChanges } from '../change.js';
import { decodeChanges } from '../changes.js';
import type { Row } from '../keys.js';
import type { Part } from '../progress.js';
import type { Sweep } from '../sweep.js';
import { Stager } from './stager.js';

/** Where a range's selected rows go. */
export interface Sink {
  add(row: Row, isRow: boolean, readAt: number): void;
  /** Enough is held to be worth storing. */
  isFull(): boolean;
  /** Stores what is held as part number `index`. `final` says that no more rows will come. */
  flush(index: number, final: boolean): Promise<Part | undefined>;
  /** What a flush held back, for the checkpoint. */
  heldBack?(): string | undefined;
}

const CHUNK_CHANGES = 8192;
const CHUNK_BYTES = 2 ** 20;
const EXPORT_PART_BYTES = 8 * 2 ** 20;
/** Chunks that are applied straight away need not be read back. */
const REMEMBERED_CHUNKS = 4;

export const countingSink: Sink = {
  add: () => undefined,
  isFull: () => false,
  flush: () => Promise.resolve(undefined),
};

/** Collects a range's changes and stores them chunk by chunk. */
export class Chunks {
  writer = new ChunkWriter();
  readonly remembered = new Map<string, Buffer>();
  #serial = 0;

  constructor(
    private readonly sweep: Sweep,
    private readonly range: number,
  ) {}

  isFull(): boolean {
    return this.writer.count >= CHUNK_CHANGES || this.writer.size >= CHUNK_BYTES;
  }

  async flush(): Promise<Part | undefined> {
    const { store, paths, claim } = this.sweep;
    const { writer } = this;
    this.writer = new ChunkWriter();
    if (writer.count === 0) return undefined;
    const name = paths.chunk(this.range, claim, this.#serial++);
    await store.state.write(name, writer.bytes());
    if (this.remembered.size < REMEMBERED_CHUNKS) this.remembered.set(name, writer.bytes());
    return { name, rows: writer.count, bytes: writer.size };
  }
}

export function changeSink(
  sweep: Sweep,
  mutation: Mutation,
  query: Query,
  chunks: Chunks,
  heldBack?: string,
): Sink {
  const [open] = heldBack === undefined ? [] : decodeChanges(Buffer.from(heldBack, 'base64'));
  chunks.writer = new ChunkWriter();
  const stager = new Stager(
    sweep.plan,
    mutation,
    query,
    (change) => chunks.writer.add(change),
    open,
  );
  return {
    add: (row, isRow, readAt) => stager.add(row, isRow, readAt),
    isFull: () => chunks.isFull(),
    flush: (_, final) => {
      if (final) stager.close();
      return chunks.flush();
    },
    heldBack: () => stager.open && encodeChanges([stager.open]).toString('base64'),
  };
}

export interface Destination {
  readonly prefix: string;
  readonly format: FileFormat;
}

export function partName(prefix: string, range: number, index: number, extension: string): string {
  return `${prefix}part-${String(range).padStart(6, '0')}-${String(index).padStart(4, '0')}.${extension}`;
}

export function exportSink(sweep: Sweep, range: number, { prefix, format }: Destination): Sink {
  const { files } = sweep.store;
  const writer = createPartWriter(sweep.plan.exported, format);
  const nameOf = (index: number) => partName(prefix, range, index, writer.extension);
  return {
    add: (row) => writer.add(row),
    isFull: () => writer.bytes >= EXPORT_PART_BYTES,
    async flush(index, final) {
      const { rows } = writer;
      const data = rows > 0 ? writer.take() : undefined;
      if (data || final) await sweep.confirm();
      if (data) await files.write(nameOf(index), data);
      // An earlier attempt at the range may have cut it into more parts.
      for (let extra = data ? index + 1 : index; final && (await files.delete(nameOf(extra)));)
        extra++;
      return data && { name: nameOf(index), rows, bytes: data.length };
    },
  };
}

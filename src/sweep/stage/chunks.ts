import { ChunkWriter } from '../change-writer.js';
import type { LaneContext } from '../context.js';
import type { Part } from '../progress.js';

const CHUNK_CHANGES = 8192;
const CHUNK_BYTES = 2 ** 20;
/** Chunks that are applied straight away need not be read back. */
const REMEMBERED_CHUNKS = 6;

/** Collects a range's changes and stores them chunk by chunk. */
export class Chunks {
  writer = new ChunkWriter();
  readonly remembered = new Map<string, Buffer>();
  readonly #context: LaneContext;
  readonly #range: number;

  constructor(context: LaneContext, range: number) {
    this.#context = context;
    this.#range = range;
  }

  isFull(): boolean {
    return this.writer.count >= CHUNK_CHANGES || this.writer.size >= CHUNK_BYTES;
  }

  async flush(): Promise<Part | undefined> {
    const { store, paths, claim, progress } = this.#context;
    const { writer } = this;
    this.writer = new ChunkWriter();
    if (writer.count === 0) return undefined;
    const name = paths.chunk(this.#range, claim, progress.nextSerial());
    await store.state.write(name, writer.bytes());
    if (this.remembered.size < REMEMBERED_CHUNKS) this.remembered.set(name, writer.bytes());
    return { name, rows: writer.count, bytes: writer.size };
  }
}

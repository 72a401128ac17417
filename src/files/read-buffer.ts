/** Where a buffer stood: its first byte and line, and how far it had read. */
export interface BufferPlace {
  readonly offset: number;
  readonly line: number;
  readonly end: number;
}

/** The part of the decoded file that has been read and is not yet in a piece. */
export class ReadBuffer {
  bytes: Buffer = Buffer.alloc(0);
  offset = 0;
  line = 1;
  last = false;

  async fill(chunks: AsyncIterator<Buffer, void>, size: number): Promise<void> {
    const parts = [this.bytes];
    try {
      for (let length = this.bytes.length; length < size && !this.last;) {
        const next = await chunks.next();
        if (next.done) this.last = true;
        else length += parts[parts.push(next.value) - 1]!.length;
      }
    } finally {
      // After a failure too, so that its line can be counted.
      if (parts.length > 1) this.bytes = Buffer.concat(parts);
    }
  }

  get place(): BufferPlace {
    return { offset: this.offset, line: this.line, end: this.offset + this.bytes.length };
  }

  /** Stands at a place again, given the bytes that it held there. */
  jumpTo({ offset, line }: BufferPlace, bytes: Buffer): void {
    this.bytes = bytes;
    this.offset = offset;
    this.line = line;
  }

  /** Stands at a later place again, by reading up to it. */
  async readOnTo(
    chunks: AsyncIterator<Buffer, void>,
    { offset, line, end }: BufferPlace,
    signal?: AbortSignal,
  ): Promise<void> {
    for (;;) {
      this.take(Math.min(this.bytes.length, offset - this.offset), line);
      if (this.place.end >= end || this.last) return;
      signal?.throwIfAborted();
      await this.fill(chunks, this.bytes.length + 1);
    }
  }

  take(length: number, nextLine: number): Buffer {
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    this.offset += length;
    this.line = nextLine;
    return taken;
  }
}

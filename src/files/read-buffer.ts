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

  take(length: number, nextLine: number): Buffer {
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    this.offset += length;
    this.line = nextLine;
    return taken;
  }
}

import type { Socket } from 'node:net';

export const OPCODE = {
  error: 0x00,
  startup: 0x01,
  ready: 0x02,
  authenticate: 0x03,
  options: 0x05,
  query: 0x07,
  result: 0x08,
  prepare: 0x09,
  execute: 0x0a,
  batch: 0x0d,
  authResponse: 0x0f,
  authSuccess: 0x10,
} as const;
export const FLAG = { compressed: 0x01, tracing: 0x02, payload: 0x04, warnings: 0x08 } as const;
export const REQUEST = 0x04;
export const RESPONSE = 0x84;
const HEADER = 9;

export interface Message {
  readonly opcode: number;
  readonly flags: number;
  readonly body: Buffer;
}

export interface Frame extends Message {
  readonly version: number;
  readonly stream: number;
}

/** A bound value or a cell. Undefined is unset. */
export type Value = Buffer | null | undefined;

export function onFrames(socket: Socket, handle: (frame: Frame) => void): void {
  let chunks: Buffer[] = [];
  let held = 0;
  let needed = HEADER;
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    held += chunk.length;
    if (held < needed) return;
    let data = chunks.length === 1 ? chunk : Buffer.concat(chunks);
    for (;;) {
      needed = data.length < HEADER ? HEADER : HEADER + data.readUInt32BE(5);
      if (data.length < needed) break;
      const [version, flags, stream, opcode] = [data[0]!, data[1]!, data.readInt16BE(2), data[4]!];
      handle({ version, flags, stream, opcode, body: data.subarray(HEADER, needed) });
      data = data.subarray(needed);
    }
    chunks = data.length > 0 ? [data] : [];
    held = data.length;
  });
}

/** Frames written in one turn of the event loop leave in one system call. */
export function sendFrame(socket: Socket, version: number, stream: number, message: Message): void {
  if (socket.destroyed) return;
  const frame = Buffer.allocUnsafe(HEADER + message.body.length);
  frame[0] = version;
  frame[1] = message.flags;
  frame.writeInt16BE(stream, 2);
  frame[4] = message.opcode;
  frame.writeUInt32BE(message.body.length, 5);
  message.body.copy(frame, HEADER);
  if (socket.writableCorked === 0) {
    socket.cork();
    setImmediate(() => socket.uncork());
  }
  socket.write(frame);
}

export class Reader {
  at = 0;

  constructor(readonly data: Buffer) {}

  byte = () => this.data.readUInt8(this.at++);
  short = () => this.data.readUInt16BE((this.at += 2) - 2);
  int = () => this.data.readInt32BE((this.at += 4) - 4);
  take = (length: number) => this.data.subarray(this.at, (this.at += length));
  string = () => this.take(this.short()).toString();
  longString = () => this.take(this.int()).toString();
  rest = () => this.data.subarray(this.at);

  value(): Value {
    const length = this.int();
    if (length >= 0) return this.take(length);
    return length === -1 ? null : undefined;
  }

  times<T>(count: number, read: () => T): T[] {
    const items = [];
    for (let i = 0; i < count; i++) items.push(read());
    return items;
  }
}

function number(size: number, value: number): Buffer {
  const buffer = Buffer.allocUnsafe(size);
  buffer.writeIntBE(value, 0, size);
  return buffer;
}

export const int = (value: number) => number(4, value);
export const short = (value: number) => number(2, value);
export const shortBytes = (data: Buffer) => Buffer.concat([short(data.length), data]);
export const string = (text: string) => shortBytes(Buffer.from(text));

export function bytes(value: Value): Buffer {
  if (!value) return int(value === null ? -1 : -2);
  return Buffer.concat([int(value.length), value]);
}

export function message(opcode: number, ...parts: Buffer[]): Message {
  return { opcode, flags: 0, body: Buffer.concat(parts) };
}

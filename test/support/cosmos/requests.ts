import { OPCODE, Reader, bytes, int, message, short, type Message, type Value } from './wire.js';

const HAS = { values: 0x01, skipMetadata: 0x02, pageSize: 0x04, pageState: 0x08, names: 0x40 };

/** A statement as CQL, or as the id that preparing it gave. */
export type Source = string | Buffer;

/** The body of a QUERY or an EXECUTE. */
export interface Call {
  readonly source: Source;
  readonly consistency: number;
  readonly values: readonly Value[];
  readonly pageSize: number | undefined;
  readonly pageState: Buffer | undefined;
  readonly skipMetadata: boolean;
}

export interface Batch {
  readonly logged: boolean;
  readonly calls: { source: Source; values: Value[] }[];
}

export function readCall({ opcode, body }: Message): Call {
  const reader = new Reader(body);
  const source = opcode === OPCODE.query ? reader.longString() : reader.take(reader.short());
  const consistency = reader.short();
  const flags = reader.byte();
  const values = reader.times(flags & HAS.values ? reader.short() : 0, () => {
    if (flags & HAS.names) reader.string();
    return reader.value();
  });
  const pageSize = flags & HAS.pageSize ? reader.int() : undefined;
  const pageState = (flags & HAS.pageState ? reader.value() : undefined) ?? undefined;
  const skipMetadata = Boolean(flags & HAS.skipMetadata);
  return { source, consistency, values, pageSize, pageState, skipMetadata };
}

/** Only reads are written out again, so the timestamp and the serial level are not kept. */
export function writeCall(call: Call): Message {
  const { source, values, pageSize, pageState } = call;
  const flags =
    HAS.values |
    (call.skipMetadata ? HAS.skipMetadata : 0) |
    (pageSize === undefined ? 0 : HAS.pageSize) |
    (pageState ? HAS.pageState : 0);
  const isText = typeof source === 'string';
  return message(
    isText ? OPCODE.query : OPCODE.execute,
    ...(isText ? [bytes(Buffer.from(source))] : [short(source.length), source]),
    short(call.consistency),
    Buffer.of(flags),
    short(values.length),
    ...values.map(bytes),
    ...(pageSize === undefined ? [] : [int(pageSize)]),
    ...(pageState ? [bytes(pageState)] : []),
  );
}

export function readBatch({ body }: Message): Batch {
  const reader = new Reader(body);
  const logged = reader.byte() === 0;
  const calls = reader.times(reader.short(), () => ({
    source: reader.byte() === 0 ? reader.longString() : reader.take(reader.short()),
    values: reader.times(reader.short(), () => reader.value()),
  }));
  return { logged, calls };
}

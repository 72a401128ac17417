import { FLAG, OPCODE, Reader, bytes, int, message, short, shortBytes, string } from './wire.js';
import type { Message, Value } from './wire.js';

const KIND = { rows: 2, prepared: 4 };
const HAS = { oneTable: 0x01, pageState: 0x02, noMetadata: 0x04 };
const VARCHAR = 0x0d;

export interface Rows {
  readonly flags: number;
  readonly width: number;
  /** The columns' descriptions as they came, and their names; both empty if skipped. */
  readonly specs: Buffer;
  readonly names: readonly string[];
  readonly rows: Value[][];
  readonly pageState: Buffer | undefined;
}

/** The message without the tracing id, warnings and payload that may lead its body. */
export function bare({ opcode, flags, body }: Message, isResponse: boolean): Message {
  if (flags === 0) return { opcode, flags, body };
  const reader = new Reader(body);
  if (isResponse && flags & FLAG.tracing) reader.take(16);
  if (flags & FLAG.warnings) reader.times(reader.short(), reader.string);
  if (flags & FLAG.payload) reader.times(reader.short(), () => [reader.string(), reader.value()]);
  return { opcode, flags: 0, body: reader.rest() };
}

const CHARGE_KEY = Buffer.concat([short(1), string('RequestCharge'), int(8)]);

export function withCharge({ opcode, body }: Message, requestUnits: number): Message {
  const charge = Buffer.allocUnsafe(8);
  charge.writeDoubleBE(requestUnits);
  return { opcode, flags: FLAG.payload, body: Buffer.concat([CHARGE_KEY, charge, body]) };
}

function skipType(reader: Reader): void {
  const id = reader.short();
  if (id === 0x00) reader.string();
  else if (id === 0x20 || id === 0x22) skipType(reader);
  else if (id === 0x21) reader.times(2, () => skipType(reader));
  else if (id === 0x31) reader.times(reader.short(), () => skipType(reader));
  else if (id === 0x30) {
    reader.times(2, reader.string);
    reader.times(reader.short(), () => [reader.string(), skipType(reader)]);
  }
}

function readNames(reader: Reader, flags: number, width: number): string[] {
  if (flags & HAS.noMetadata) return [];
  if (flags & HAS.oneTable) reader.times(2, reader.string);
  return reader.times(width, () => {
    if (!(flags & HAS.oneTable)) reader.times(2, reader.string);
    const name = reader.string();
    skipType(reader);
    return name;
  });
}

/** Undefined if the answer is an error, or a result of another kind. */
export function readRows({ opcode, body }: Message): Rows | undefined {
  const reader = new Reader(body);
  if (opcode !== OPCODE.result || reader.int() !== KIND.rows) return undefined;
  const flags = reader.int();
  const width = reader.int();
  const pageState = (flags & HAS.pageState ? reader.value() : undefined) ?? undefined;
  const from = reader.at;
  const names = readNames(reader, flags, width);
  const specs = body.subarray(from, reader.at);
  const rows = reader.times(reader.int(), () => reader.times(width, () => reader.value()));
  return { flags, width, specs, names, rows, pageState };
}

export function writeRows({ flags, width, specs, rows, pageState }: Rows): Message {
  const cells = rows.flat();
  const data = Buffer.allocUnsafe(cells.reduce((sum, cell) => sum + 4 + (cell?.length ?? 0), 0));
  let at = 0;
  for (const cell of cells) {
    at = data.writeInt32BE(cell?.length ?? -1, at);
    at += cell?.copy(data, at) ?? 0;
  }
  return message(
    OPCODE.result,
    int(KIND.rows),
    int(pageState ? flags | HAS.pageState : flags & ~HAS.pageState),
    int(width),
    ...(pageState ? [bytes(pageState)] : []),
    specs,
    int(rows.length),
    data,
  );
}

/** The id of a prepared statement, and which of its markers make up the partition key. */
export function readPrepared({ opcode, body }: Message) {
  const reader = new Reader(body);
  if (opcode !== OPCODE.result || reader.int() !== KIND.prepared) return undefined;
  const id = reader.take(reader.short());
  reader.take(8);
  return { id, keyMarkers: reader.times(reader.int(), reader.short) };
}

function textSpecs(keyspace: string, table: string, names: readonly string[]): Buffer {
  const columns = names.flatMap((name) => [string(name), short(VARCHAR)]);
  return Buffer.concat([string(keyspace), string(table), ...columns]);
}

/** Answers for a table of text columns that only the imitation has. */
export function textTable(keyspace: string, table: string, names: readonly string[]) {
  const specs = textSpecs(keyspace, table, names);
  const width = names.length;
  return {
    rows: (rows: Value[][]) =>
      writeRows({ flags: HAS.oneTable, width, specs, names, rows, pageState: undefined }),
    prepared: (id: Buffer, markers: readonly string[]) =>
      message(
        OPCODE.result,
        ...[int(KIND.prepared), shortBytes(id)],
        ...[int(HAS.oneTable), int(markers.length), int(0), textSpecs(keyspace, table, markers)],
        ...[int(HAS.oneTable), int(width), specs],
      ),
  };
}

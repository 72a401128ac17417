// Requests of the native protocol, v4, each built in one buffer.
import type { Consistency } from '../contract/consistency.js';
import { putBytes, putRun, toDataView } from '../cql/bytes.js';
import type { BoundStatements, ReadRequest } from './session.js';

const HEADER_BYTES = 9;
const OPCODES = { query: 0x07, prepare: 0x09, execute: 0x0a, batch: 0x0d };
const FLAGS = { values: 0x01, pageSize: 0x04, pageState: 0x08, timestamp: 0x20 };
const UNLOGGED = 1;
const PREPARED = 1;

const LEVELS: Record<Consistency, number> = {
  ANY: 0,
  ONE: 1,
  TWO: 2,
  THREE: 3,
  QUORUM: 4,
  ALL: 5,
  LOCAL_QUORUM: 6,
  EACH_QUORUM: 7,
  LOCAL_ONE: 10,
};

export function prepareFrame(cql: string): Buffer {
  const text = Buffer.from(cql);
  const frame = allocate(OPCODES.prepare, 4 + text.length);
  putBytes(frame, putInt(frame, HEADER_BYTES, text.length), text);
  return frame;
}

/** A query without values or paging, for the node that gets it. */
export function queryFrame(cql: string): Buffer {
  const text = Buffer.from(cql);
  const frame = allocate(OPCODES.query, 7 + text.length);
  const at = putBytes(frame, putInt(frame, HEADER_BYTES, text.length), text);
  frame[putShort(frame, at, LEVELS.LOCAL_ONE)] = 0;
  return frame;
}

export function executeFrame(
  id: Buffer,
  { values }: BoundStatements,
  consistency: Consistency,
  paging?: Pick<ReadRequest, 'pageSize' | 'pageState'>,
  timestamp?: number,
): Buffer {
  const state = paging?.pageState;
  const pagingBytes = (paging ? 4 : 0) + (state ? 4 + state.length : 0);
  const frame = allocate(
    OPCODES.execute,
    5 + id.length + values.length + pagingBytes + timestampBytes(timestamp),
  );
  let at = putBytes(frame, putShort(frame, HEADER_BYTES, id.length), id);
  at = putShort(frame, at, LEVELS[consistency]);
  frame[at++] =
    FLAGS.values |
    timestampFlag(timestamp) |
    (paging ? FLAGS.pageSize : 0) |
    (state ? FLAGS.pageState : 0);
  at = putBytes(frame, at, values);
  if (paging) at = putInt(frame, at, paging.pageSize);
  if (state) putBytes(frame, putInt(frame, at, state.length), state);
  return endWithTimestamp(frame, timestamp);
}

export function batchFrame(
  ids: readonly Buffer[],
  { starts, values }: BoundStatements,
  consistency: Consistency,
  timestamp?: number,
): Buffer {
  let size = 6 + values.length + timestampBytes(timestamp);
  for (const id of ids) size += 3 + id.length;
  const frame = allocate(OPCODES.batch, size);
  const [target, source] = [toDataView(frame), toDataView(values)];
  frame[HEADER_BYTES] = UNLOGGED;
  let at = putShort(frame, HEADER_BYTES + 1, ids.length);
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i]!;
    frame[at++] = PREPARED;
    at = putBytes(frame, putShort(frame, at, id.length), id);
    at = putRun(
      target,
      at,
      source,
      starts[i]!,
      i + 1 < ids.length ? starts[i + 1]! : values.length,
    );
  }
  frame[putShort(frame, at, LEVELS[consistency])] = timestampFlag(timestamp);
  return endWithTimestamp(frame, timestamp);
}

const timestampBytes = (timestamp: number | undefined) => (timestamp === undefined ? 0 : 8);
const timestampFlag = (timestamp: number | undefined) =>
  timestamp === undefined ? 0 : FLAGS.timestamp;

function endWithTimestamp(frame: Buffer, timestamp: number | undefined): Buffer {
  if (timestamp !== undefined) frame.writeBigInt64BE(BigInt(timestamp), frame.length - 8);
  return frame;
}

/** The connection picks the stream only when it sends the frame. */
export function setStream(frame: Buffer, stream: number): void {
  putShort(frame, 2, stream);
}

function allocate(opcode: number, bodyBytes: number): Buffer {
  const frame = Buffer.allocUnsafe(HEADER_BYTES + bodyBytes);
  frame[0] = 4;
  frame[1] = 0;
  frame[4] = opcode;
  putInt(frame, 5, bodyBytes);
  return frame;
}

function putShort(frame: Buffer, at: number, value: number): number {
  frame[at] = value >> 8;
  frame[at + 1] = value;
  return at + 2;
}

function putInt(frame: Buffer, at: number, value: number): number {
  frame[at] = value >> 24;
  frame[at + 1] = value >> 16;
  frame[at + 2] = value >> 8;
  frame[at + 3] = value;
  return at + 4;
}

// Requests of the native protocol, v4, each built in one buffer. None carries a timestamp.
import type { Consistency } from '../contract/consistency.js';
import type { InputCell } from '../cql/types.js';
import { RequestFailure, type ReadRequest, type Statement } from './session.js';

const HEADER_BYTES = 9;
const OPCODES = { prepare: 0x09, execute: 0x0a, batch: 0x0d };
const FLAGS = { values: 0x01, pageSize: 0x04, pageState: 0x08 };
const UNLOGGED = 1;
const PREPARED = 1;
const NULL = -1;
const UNSET = -2;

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

export function executeFrame(
  id: Buffer,
  values: readonly InputCell[],
  consistency: Consistency,
  paging?: Pick<ReadRequest, 'pageSize' | 'pageState'>,
): Buffer {
  const state = paging?.pageState;
  const pagingBytes = (paging ? 4 : 0) + (state ? 4 + state.length : 0);
  const frame = allocate(OPCODES.execute, 5 + id.length + sizeOf(values) + pagingBytes);
  let at = putBytes(frame, putShort(frame, HEADER_BYTES, id.length), id);
  at = putShort(frame, at, LEVELS[consistency]);
  frame[at++] = FLAGS.values | (paging ? FLAGS.pageSize : 0) | (state ? FLAGS.pageState : 0);
  at = putValues(frame, at, values);
  if (paging) at = putInt(frame, at, paging.pageSize);
  if (state) putBytes(frame, putInt(frame, at, state.length), state);
  return frame;
}

export function batchFrame(
  ids: readonly Buffer[],
  statements: readonly Statement[],
  consistency: Consistency,
): Buffer {
  checkCount(ids.length, 'statements in a batch');
  let size = 6;
  for (let i = 0; i < ids.length; i++) size += 3 + ids[i]!.length + sizeOf(statements[i]!.values);
  const frame = allocate(OPCODES.batch, size);
  frame[HEADER_BYTES] = UNLOGGED;
  let at = putShort(frame, HEADER_BYTES + 1, ids.length);
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i]!;
    frame[at++] = PREPARED;
    at = putBytes(frame, putShort(frame, at, id.length), id);
    at = putValues(frame, at, statements[i]!.values);
  }
  frame[putShort(frame, at, LEVELS[consistency])] = 0;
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

/** A count travels in 16 bits: one that wrapped would make the server read another request. */
function checkCount(count: number, what: string): void {
  if (count > 0xffff) throw new RequestFailure('refused', `There are over 65,535 ${what}.`);
}

function sizeOf(values: readonly InputCell[]): number {
  checkCount(values.length, 'values in a statement');
  let size = 2 + 4 * values.length;
  for (const value of values) if (value) size += value.length;
  return size;
}

function putValues(frame: Buffer, start: number, values: readonly InputCell[]): number {
  let at = putShort(frame, start, values.length);
  for (const value of values) {
    at = value
      ? putBytes(frame, putInt(frame, at, value.length), value)
      : putInt(frame, at, value === null ? NULL : UNSET);
  }
  return at;
}

function putBytes(frame: Buffer, at: number, bytes: Buffer): number {
  const { length } = bytes;
  // For a few bytes, a loop is quicker than the call into the runtime.
  if (length > 12) frame.set(bytes, at);
  else for (let i = 0; i < length; i++) frame[at + i] = bytes[i]!;
  return at + length;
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

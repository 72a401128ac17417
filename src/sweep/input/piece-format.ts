// A routed piece: its format, its cells per row and where each range starts; then its rows in
// token order, each a token and its cells. So a piece is one object however many ranges there are.
import type { InputCell } from '../../cql/types.js';
import { checkFormat } from '../../store/documents.js';
import { ByteReader } from '../bytes.js';

const FORMAT = 1;
/** Leaves room for a 32-bit token above a row's index in one exact double. */
const INDEX_SPAN = 2 ** 21;

const headerBytes = (ranges: number) => 8 + 4 * (ranges + 1);

/**
 * `encoded` holds rows one after another, and `spans` the start and the end of each that is kept.
 * A row's token is the top half of Murmur3's. It only groups rows, and is never sent to the server.
 */
export function packPiece(
  encoded: Buffer,
  spans: readonly number[],
  width: number,
  ranges: number,
): Buffer {
  const order = new Float64Array(spans.length / 2);
  if (order.length > INDEX_SPAN) throw new RangeError('A piece has too many rows');
  for (let row = 0; row < order.length; row++) {
    order[row] = (encoded.readInt32BE(spans[2 * row]) + 2 ** 31) * INDEX_SPAN + row;
  }
  order.sort();

  const piece = Buffer.allocUnsafe(headerBytes(ranges) + encoded.length);
  const [source, target] = [viewOf(encoded), viewOf(piece)];
  target.setInt32(0, FORMAT);
  target.setInt32(4, width);
  let at = headerBytes(ranges);
  let started = 0;
  for (const entry of order) {
    const place = Math.floor(entry / INDEX_SPAN);
    const row = entry - place * INDEX_SPAN;
    while (started <= (place * ranges) / 2 ** 32) target.setInt32(8 + 4 * started++, at);
    // Rows are short, and a call to copy each would cost more than these loops.
    const end = spans[2 * row + 1]!;
    let from = spans[2 * row]!;
    for (; from + 4 <= end; from += 4, at += 4) target.setInt32(at, source.getInt32(from));
    while (from < end) piece[at++] = encoded[from++]!;
  }
  while (started <= ranges) target.setInt32(8 + 4 * started++, at);
  return piece.subarray(0, at);
}

const viewOf = ({ buffer, byteOffset, length }: Buffer) => new DataView(buffer, byteOffset, length);

export interface InputRow {
  readonly token: number;
  readonly cells: readonly InputCell[];
}

/** One range's rows of a piece, in token order and within a token in line order. */
export interface Slice {
  readonly tokens: readonly number[];
  cellsAt(row: number): readonly InputCell[];
}

export async function readSlice(
  read: (start: number, end: number) => Promise<Buffer>,
  range: number,
  ranges: number,
): Promise<Slice> {
  const header = await read(0, headerBytes(ranges));
  checkFormat('An input piece', header.readInt32BE(0), FORMAT);
  const width = header.readInt32BE(4);
  const [start, end] = [header.readInt32BE(8 + 4 * range), header.readInt32BE(12 + 4 * range)];
  const input = new ByteReader(start === end ? Buffer.alloc(0) : await read(start, end));
  const tokens: number[] = [];
  const starts: number[] = [];
  while (!input.done) {
    tokens.push(input.int());
    starts.push(input.at);
    input.skipCells(width);
  }
  return {
    tokens,
    cellsAt(row) {
      input.at = starts[row]!;
      return input.cells(width);
    },
  };
}

export function rowsOf(slice: Slice, start = 0, end = slice.tokens.length): InputRow[] {
  return slice.tokens
    .slice(start, end)
    .map((token, at) => ({ token, cells: slice.cellsAt(start + at) }));
}

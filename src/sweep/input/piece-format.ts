// A routed piece: its format, its cells per row and where each range starts; then its rows in
// token order, each a token and its cells. So a piece is one object however many ranges there are.
import type { InputCell } from '../../cql/types.js';
import { checkFormat } from '../../store/documents.js';
import { ByteReader } from '../bytes.js';

const FORMAT = 1;
/** Leaves room for a 32-bit token above a row's index in one exact double. */
const INDEX_SPAN = 2 ** 21;

export interface RoutedRow {
  /** The top half of the Murmur3 token. It only groups rows, and is never sent to the server. */
  readonly token: number;
  readonly start: number;
  readonly end: number;
}

const headerBytes = (ranges: number) => 8 + 4 * (ranges + 1);

export function packPiece(
  encoded: Buffer,
  rows: readonly RoutedRow[],
  width: number,
  ranges: number,
): Buffer {
  if (rows.length > INDEX_SPAN) throw new RangeError('A piece has too many rows');
  const order = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++)
    order[at] = (rows[at]!.token + 2 ** 31) * INDEX_SPAN + at;
  order.sort();

  const piece = Buffer.allocUnsafe(headerBytes(ranges) + encoded.length);
  piece.writeInt32BE(FORMAT, 0);
  piece.writeInt32BE(width, 4);
  let at = headerBytes(ranges);
  let started = 0;
  for (const entry of order) {
    const { token, start, end } = rows[entry % INDEX_SPAN]!;
    const range = Math.floor(((token + 2 ** 31) * ranges) / 2 ** 32);
    while (started <= range) piece.writeInt32BE(at, 8 + 4 * started++);
    at += encoded.copy(piece, at, start, end);
  }
  while (started <= ranges) piece.writeInt32BE(at, 8 + 4 * started++);
  return piece.subarray(0, at);
}

export interface InputRow {
  readonly token: number;
  readonly cells: readonly InputCell[];
}

/** One range's rows of a piece, in token order and within a token in line order. */
export async function readSlice(
  read: (start: number, end: number) => Promise<Buffer>,
  range: number,
  ranges: number,
): Promise<InputRow[]> {
  const header = await read(0, headerBytes(ranges));
  checkFormat('An input piece', header.readInt32BE(0), FORMAT);
  const width = header.readInt32BE(4);
  const [start, end] = [header.readInt32BE(8 + 4 * range), header.readInt32BE(12 + 4 * range)];
  if (start === end) return [];
  const input = new ByteReader(await read(start, end));
  const rows: InputRow[] = [];
  while (!input.done) rows.push({ token: input.int(), cells: input.cells(width) });
  return rows;
}

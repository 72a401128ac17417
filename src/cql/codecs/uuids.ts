import { misfit } from '../value-error.js';
import { type Codec, compareBytes } from './codec.js';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** Where each byte's two digits start in the text. */
const DIGIT_PAIRS = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
/** The bytes of a version 1 UUID's time, the most significant first. */
const TIME_BYTES = [6, 7, 4, 5, 0, 1, 2, 3];

function hexDigit(code: number): number {
  return (code & 0xf) + (code >> 6) * 9;
}

function parse(text: string, type: string): Buffer {
  if (!UUID.test(text)) throw misfit(text, type);
  const cell = Buffer.allocUnsafe(16);
  for (let i = 0; i < 16; i++) {
    const at = DIGIT_PAIRS[i]!;
    cell[i] = (hexDigit(text.charCodeAt(at)) << 4) | hexDigit(text.charCodeAt(at + 1));
  }
  return cell;
}

function format(cell: Buffer): string {
  const hex = cell.toString('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

function version(cell: Buffer): number {
  return cell[6]! >> 4;
}

function compareTimes(a: Buffer, b: Buffer): number {
  for (const i of TIME_BYTES) if (a[i] !== b[i]) return a[i]! - b[i]!;
  return 0;
}

export const uuid: Codec = {
  parse: (text) => parse(text, 'uuid'),
  format,
  compare: (a, b) =>
    version(a) - version(b) || (version(a) === 1 ? compareTimes(a, b) : 0) || compareBytes(a, b),
};

export const timeuuid: Codec = {
  parse(text) {
    const cell = parse(text, 'timeuuid');
    if (version(cell) === 1) return cell;
    throw misfit(text, 'timeuuid', `it is a UUID of version ${version(cell)}, not 1`);
  },
  format,
  compare(a, b) {
    let order = compareTimes(a, b);
    // Unlike a uuid's, these bytes compare as signed.
    for (let i = 8; order === 0 && i < 16; i++) order = a.readInt8(i) - b.readInt8(i);
    return order;
  },
};

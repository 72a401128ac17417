import { misfit } from '../value-error.js';
import { type Codec, compareBytes, compareValues } from './codec.js';
import { readDigits, readNumeral } from './numerals.js';

/** Keeps a short text such as `1e999999999` from growing into a gigabyte. */
const MAX_EXPONENT = 1000;
const MAX_LONG_DIGITS = 19;
const TWO_32 = 2 ** 32;

/** The usual case, plain digits that a JavaScript number holds exactly; else NaN. */
function readShortInteger(text: string): number {
  if (text.length > 15) return NaN;
  return text.startsWith('-')
    ? -readDigits(text, 1, text.length)
    : readDigits(text, 0, text.length);
}

/** Any notation of a whole number, `1e3` and `5.0` too. Undefined if it is far too large. */
function readInteger(text: string, type: string, maxDigits: number): bigint | undefined {
  const numeral = readNumeral(text);
  if (!numeral) throw misfit(text, type);
  const { negative, digits, exponent } = numeral;
  if (digits === '') return 0n;
  if (exponent < 0 && /[^0]/.test(digits.slice(exponent))) {
    throw misfit(text, type, 'it has a fraction');
  }
  if (exponent > MAX_EXPONENT || digits.length + exponent > maxDigits) return undefined;
  const value = BigInt(exponent < 0 ? digits.slice(0, exponent) : digits + '0'.repeat(exponent));
  return negative ? -value : value;
}

function readSigned(text: string, type: string, bits: number): bigint {
  const value = readInteger(text, type, MAX_LONG_DIGITS);
  if (value !== undefined && BigInt.asIntN(bits, value) === value) return value;
  const limit = 1n << BigInt(bits - 1);
  throw misfit(text, type, `the range is ${String(-limit)} to ${String(limit - 1n)}`);
}

function compareSigned(a: Buffer, b: Buffer): number {
  return ((a[0]! << 24) >> 24) - ((b[0]! << 24) >> 24) || compareBytes(a, b);
}

export function smallInteger(type: string, bytes: 1 | 2 | 4): Codec {
  const limit = 2 ** (bytes * 8 - 1);
  return {
    parse(text) {
      let value = readShortInteger(text);
      if (!(value >= -limit && value < limit)) value = Number(readSigned(text, type, bytes * 8));
      const cell = Buffer.allocUnsafe(bytes);
      for (let i = bytes - 1; i >= 0; i--, value >>= 8) cell[i] = value;
      return cell;
    },
    format: (cell) => String(cell.readIntBE(0, bytes)),
    compare: compareSigned,
  };
}

/** Eight bytes from a safe integer, without a BigInt. */
export function longCell(value: number): Buffer {
  const cell = Buffer.allocUnsafe(8);
  cell.writeInt32BE(Math.floor(value / TWO_32), 0);
  cell.writeInt32BE(value | 0, 4);
  return cell;
}

/** Exact only where the result is a safe integer. */
export function readLong(cell: Buffer): number {
  return cell.readInt32BE(0) * TWO_32 + cell.readUInt32BE(4);
}

export function longInteger(type: string): Codec {
  return {
    parse(text) {
      const value = readShortInteger(text);
      if (!Number.isNaN(value)) return longCell(value);
      const cell = Buffer.allocUnsafe(8);
      cell.writeBigInt64BE(readSigned(text, type, 64));
      return cell;
    },
    format(cell) {
      const value = readLong(cell);
      return String(Number.isSafeInteger(value) ? value : cell.readBigInt64BE(0));
    },
    compare: compareSigned,
  };
}

/** Two's complement in the fewest bytes, as Java writes it: a padded key has another token. */
export function varintCell(value: bigint): Buffer {
  const negative = value < 0n;
  let hex = (negative ? ~value : value).toString(16);
  if (hex.length % 2 === 1) hex = `0${hex}`;
  else if (hex.charAt(0) >= '8') hex = `00${hex}`;
  const cell = Buffer.from(hex, 'hex');
  if (negative) for (let i = 0; i < cell.length; i++) cell[i] = ~cell[i]!;
  return cell;
}

export function readVarint(cell: Buffer, start = 0): bigint {
  const bytes = cell.length - start;
  if (bytes === 0) return 0n;
  if (bytes <= 6) return BigInt(cell.readIntBE(start, bytes));
  return BigInt.asIntN(bytes * 8, BigInt(`0x${cell.toString('hex', start)}`));
}

export const varint: Codec = {
  parse(text) {
    const value = readInteger(text, 'varint', Infinity);
    if (value === undefined) throw misfit(text, 'varint', `its exponent is above ${MAX_EXPONENT}`);
    return varintCell(value);
  },
  format: (cell) => String(readVarint(cell)),
  compare: (a, b) => compareValues(readVarint(a), readVarint(b)),
};

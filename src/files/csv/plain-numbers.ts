import { toDataView } from '../../cql/bytes.js';
import type { CqlType } from '../../cql/types.js';

/** Gives undefined for anything but the plainest spelling. It reuses the buffer that it gives. */
export type PlainReader = (bytes: Buffer, start: number, end: number) => Buffer | undefined;

const MINUS = 0x2d;
const ZERO = 0x30;
/** Any number of this many digits is exact in a double. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, i) => Number(`1e${i}`));

/** Reads the usual numbers straight from bytes, which spares a string and a buffer for each. */
export function plainNumberReader(type: CqlType, decimalMark: string): PlainReader | undefined {
  switch (type.kind) {
    case 'tinyint':
      return integerReader(1);
    case 'smallint':
      return integerReader(2);
    case 'int':
      return integerReader(4);
    case 'bigint':
      return integerReader(8);
    case 'float':
      return fractionReader(4, decimalMark.charCodeAt(0));
    case 'double':
      return fractionReader(8, decimalMark.charCodeAt(0));
    default:
      return undefined;
  }
}

function integerReader(size: number): PlainReader {
  const cell = Buffer.alloc(size);
  const view = toDataView(cell);
  const limit = 2 ** (size * 8 - 1);
  return (bytes, start, end) => {
    const negative = bytes[start] === MINUS;
    if (negative) start++;
    if (start >= end || end - start > EXACT_DIGITS) return undefined;
    let value = 0;
    for (let at = start; at < end; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit < 0 || digit > 9) return undefined;
      value = value * 10 + digit;
    }
    if (value >= limit) return undefined;
    if (negative) value = -value;
    if (size === 4) view.setInt32(0, value);
    else if (size === 8) {
      view.setInt32(0, Math.floor(value / 2 ** 32));
      view.setInt32(4, value | 0);
    } else cell.writeIntBE(value, 0, size);
    return cell;
  };
}

/** The quotient of two numbers that the type holds exactly is correctly rounded. */
function fractionReader(size: 4 | 8, mark: number): PlainReader {
  const cell = Buffer.alloc(size);
  const view = toDataView(cell);
  return (bytes, start, end) => {
    const negative = bytes[start] === MINUS;
    if (negative) start++;
    if (start >= end || end - start > EXACT_DIGITS) return undefined;
    let digits = 0;
    let places = 0;
    for (let at = start; at < end; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === mark && places === 0 && at + 1 < end) places = end - at - 1;
      else return undefined;
    }
    if (size === 4 && (digits > 2 ** 24 || places > 10)) return undefined;
    const value = (negative ? -digits : digits) / POWERS_OF_TEN[places]!;
    if (size === 4) view.setFloat32(0, value);
    else view.setFloat64(0, value);
    return cell;
  };
}

import { misfit } from '../value-error.js';
import type { Codec } from './codec.js';
import { readVarint, varintCell } from './integers.js';
import { compareNumerals, type Numeral, toNumeral, readNumeral } from './numerals.js';

function readDecimal(cell: Buffer): Numeral {
  return toNumeral(readVarint(cell, 4), -cell.readInt32BE(0));
}

/** Java's `BigDecimal` notation, in which the text tells the scale: `1.50`, `1E+3`. */
function format(cell: Buffer): string {
  const numeral = readDecimal(cell);
  const { exponent } = numeral;
  const sign = numeral.negative ? '-' : '';
  const digits = numeral.digits || '0';
  if (exponent === 0) return sign + digits;
  const magnitude = digits.length - 1 + exponent;
  if (exponent < 0 && magnitude >= -6) {
    const padded = digits.padStart(1 - exponent, '0');
    return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
  }
  const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
  return `${sign}${digits.charAt(0)}${fraction}E${magnitude > 0 ? '+' : ''}${magnitude}`;
}

export const decimal: Codec = {
  parse(text) {
    const numeral = readNumeral(text);
    if (!numeral) throw misfit(text, 'decimal');
    const scale = -numeral.exponent;
    if ((scale | 0) !== scale) throw misfit(text, 'decimal', 'its exponent is out of range');
    const digits = BigInt(numeral.digits);
    const unscaled = varintCell(numeral.negative ? -digits : digits);
    const cell = Buffer.allocUnsafe(4 + unscaled.length);
    cell.writeInt32BE(scale);
    cell.set(unscaled, 4);
    return cell;
  },
  format,
  compare: (a, b) => compareNumerals(readDecimal(a), readDecimal(b)),
};

import { misfit } from '../value-error.js';
import { type Codec, compareValues } from './codec.js';
import { compareNumerals, NUMERAL, toNumeral, readNumeral } from './numerals.js';

const INFINITY = /^[+-]?infinity$/i;
const POWERS_OF_TEN = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];

function parse(text: string, type: string, nearest: (text: string) => number): number {
  if (!NUMERAL.test(text)) {
    if (text.toLowerCase() === 'nan') return NaN;
    if (INFINITY.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
    throw misfit(text, type);
  }
  const value = nearest(text);
  if (!Number.isFinite(value)) throw misfit(text, type, 'it is too large');
  if (value === 0 && readNumeral(text)?.digits) throw misfit(text, type, 'it is too close to zero');
  return value;
}

/** Going through a double rounds twice, which errs when the double lies midway between floats. */
function nearestFloat(text: string): number {
  const double = Number(text);
  const float = Math.fround(double);
  if (float === double) return float;
  const other = 2 * double - (Number.isFinite(float) ? float : Math.sign(float) * 2 ** 128);
  if (Math.fround(other) !== other || !Number.isFinite(other)) return float;
  // Every such midpoint is a whole multiple of 2^-150.
  const midpoint = toNumeral(BigInt(double * 2 ** 150) * 5n ** 150n, -150);
  const side = compareNumerals(readNumeral(text)!, midpoint);
  return side === 0 ? float : side > 0 ? Math.max(float, other) : Math.min(float, other);
}

/** The number with the fewest digits that reads back as this positive, finite float. */
function shortest(float: number): number {
  if (float >= 1e-3 && float < 1e7) {
    // In this range the products are exact and no quotient lands on a midpoint by rounding.
    for (const power of POWERS_OF_TEN) {
      const candidate = Math.round(float * power) / power;
      if (Math.fround(candidate) === float) return candidate;
    }
  }
  for (let decimals = 0; ; decimals++) {
    const [mantissa = '', exponent] = float.toExponential(decimals).split('e');
    const digits = Number(mantissa.replace('.', ''));
    // Floats lie wider apart above a power of two, so the farther candidate may be the one.
    for (const candidate of [digits, digits + 1]) {
      const text = `${candidate}e${Number(exponent) - decimals}`;
      if (nearestFloat(text) === float) return Number(text);
    }
  }
}

export function numberText(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

/** Java's order: -0 before 0, and NaN last and equal to itself. */
function compare(a: number, b: number): number {
  if (a === 0 && b === 0) return compareValues(1 / a, 1 / b);
  return compareValues(a, b) || Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

export const float: Codec = {
  parse(text) {
    const value = parse(text, 'float', nearestFloat);
    const cell = Buffer.allocUnsafe(4);
    cell.writeFloatBE(value);
    return cell;
  },
  format(cell) {
    const value = cell.readFloatBE(0);
    if (value === 0 || !Number.isFinite(value)) return numberText(value);
    return String(Math.sign(value) * shortest(Math.abs(value)));
  },
  compare: (a, b) => compare(a.readFloatBE(0), b.readFloatBE(0)),
};

export const double: Codec = {
  parse(text) {
    const value = parse(text, 'double', Number);
    const cell = Buffer.allocUnsafe(8);
    cell.writeDoubleBE(value);
    return cell;
  },
  format: (cell) => numberText(cell.readDoubleBE(0)),
  compare: (a, b) => compare(a.readDoubleBE(0), b.readDoubleBE(0)),
};

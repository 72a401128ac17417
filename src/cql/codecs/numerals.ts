import { compareValues } from './codec.js';

/** A number as it was written: `digits` × 10^`exponent`. Zero has no digits. */
export interface Numeral {
  readonly negative: boolean;
  readonly digits: string;
  readonly exponent: number;
}

export const NUMERAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

export function readNumeral(text: string): Numeral | undefined {
  const match = NUMERAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  return {
    negative: sign === '-',
    digits: (whole + fraction).replace(/^0+/, ''),
    exponent: Number(exponent) - fraction.length,
  };
}

export function toNumeral(unscaled: bigint, exponent: number): Numeral {
  const negative = unscaled < 0n;
  const digits = unscaled === 0n ? '' : String(negative ? -unscaled : unscaled);
  return { negative, digits, exponent };
}

/** Compares by value without multiplying out an exponent, which may be in the billions. */
export function compareNumerals(a: Numeral, b: Numeral): number {
  const sign = getSign(a);
  if (sign === 0 || sign !== getSign(b)) return sign - getSign(b);
  const length = Math.max(a.digits.length, b.digits.length);
  const order =
    compareValues(a.digits.length + a.exponent, b.digits.length + b.exponent) ||
    compareValues(a.digits.padEnd(length, '0'), b.digits.padEnd(length, '0'));
  return order && order * sign;
}

function getSign({ negative, digits }: Numeral): number {
  return digits === '' ? 0 : negative ? -1 : 1;
}

/** The digits in `text[start..end)` as a number, or NaN if anything else is there. */
export function readDigits(text: string, start: number, end: number): number {
  let value = start < end ? 0 : NaN;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - 0x30;
    if (!(digit >= 0 && digit <= 9)) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

import { ValueError } from '../cql/value-error.js';
import type { Arithmetic } from './expression.js';
import { MAX_DIGITS } from './limits.js';

/** unscaled × 10^−scale, as the protocol has it. */
export interface Decimal {
  readonly unscaled: bigint;
  readonly scale: number;
}

/** A quotient that does not end keeps at least this many digits after the point. */
const QUOTIENT_DIGITS = 34;

const TOO_BIG = 10n ** BigInt(MAX_DIGITS);
const TOO_SMALL = -TOO_BIG;

function tooManyDigits(): ValueError {
  return new ValueError(`arithmetic is limited to numbers of ${MAX_DIGITS} digits`);
}

export function bounded(value: bigint): bigint {
  if (value >= TOO_BIG || value <= TOO_SMALL) throw tooManyDigits();
  return value;
}

export function nonZero<T extends bigint | number>(divisor: T): T {
  if (divisor === 0n || divisor === 0) throw new ValueError('division by zero');
  return divisor;
}

export function boundedDecimal(unscaled: bigint, scale: number): Decimal {
  if (Math.abs(scale) > MAX_DIGITS) throw tooManyDigits();
  return { unscaled: bounded(unscaled), scale };
}

function shifted(value: bigint, places: number): bigint {
  return places === 0 ? value : value * 10n ** BigInt(places);
}

/** Applies an operation to the two numbers written with one scale. */
function aligned(operate: (a: bigint, b: bigint) => bigint) {
  return (a: Decimal, b: Decimal): Decimal => {
    const scale = Math.max(a.scale, b.scale);
    const [x, y] = [shifted(a.unscaled, scale - a.scale), shifted(b.unscaled, scale - b.scale)];
    return boundedDecimal(operate(x, y), scale);
  };
}

export const DECIMAL_OPERATIONS: Record<Arithmetic, (a: Decimal, b: Decimal) => Decimal> = {
  '+': aligned((a, b) => a + b),
  '-': aligned((a, b) => a - b),
  '%': aligned((a, b) => a % nonZero(b)),
  '*': (a, b) => boundedDecimal(a.unscaled * b.unscaled, a.scale + b.scale),
  '/': divide,
};

function divide(a: Decimal, b: Decimal): Decimal {
  const least = Math.max(a.scale - b.scale, 0);
  const dividend = shifted(a.unscaled, least - (a.scale - b.scale));
  if (dividend % nonZero(b.unscaled) === 0n) return boundedDecimal(dividend / b.unscaled, least);
  // A quotient that ends does so within one place for each bit of the divisor, and one that does
  // not is too far from a whole number to be rounded to it there.
  const bits = b.unscaled.toString(2).length;
  const ends = shifted(dividend, bits) % b.unscaled === 0n;
  const places = ends ? bits : QUOTIENT_DIGITS + b.unscaled.toString().length;
  const quotient = roundedQuotient(shifted(dividend, places), b.unscaled);
  const digits = quotient.toString();
  let zeros = 0;
  while (digits[digits.length - 1 - zeros] === '0') zeros++;
  return boundedDecimal(quotient / shifted(1n, zeros), least + places - zeros);
}

/** Halves go away from zero. */
function roundedQuotient(a: bigint, b: bigint): bigint {
  return (2n * a + (a < 0n === b < 0n ? b : -b)) / (2n * b);
}

/** For a positive divisor. */
export function flooredQuotient(a: bigint, b: bigint): bigint {
  return a / b - (a % b < 0n ? 1n : 0n);
}

const QUOTIENTS = {
  round: roundedQuotient,
  floor: flooredQuotient,
  ceil: (a: bigint, b: bigint) => -flooredQuotient(-a, b),
};

export type Rounding = keyof typeof QUOTIENTS;

export function rounded(value: Decimal, places: number, how: Rounding): Decimal {
  if (value.scale <= places) return value;
  if (places < -MAX_DIGITS) throw tooManyDigits();
  const unscaled = QUOTIENTS[how](value.unscaled, shifted(1n, value.scale - places));
  return boundedDecimal(shifted(unscaled, Math.max(-places, 0)), Math.max(places, 0));
}

/** Undefined if the number has a fraction. */
export function wholeNumber({ unscaled, scale }: Decimal): bigint | undefined {
  if (scale <= 0) return shifted(unscaled, -scale);
  const unit = shifted(1n, scale);
  return unscaled % unit === 0n ? unscaled / unit : undefined;
}

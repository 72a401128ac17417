import { misfit } from '../value-error.js';
import { type Codec, compareValues } from './codec.js';
import { readVint, vintBytes } from './vints.js';

/** Three counts that do not convert into each other. They share one sign. */
type Duration = [months: bigint, days: bigint, nanoseconds: bigint];

const BITS = [32, 32, 64];

/** In the order that they are written, which is the order of every pattern's groups. */
const UNITS: readonly (readonly [symbol: string, part: 0 | 1 | 2, size: bigint])[] = [
  ['y', 0, 12n],
  ['mo', 0, 1n],
  ['w', 1, 7n],
  ['d', 1, 1n],
  ['h', 2, 3_600_000_000_000n],
  ['m', 2, 60_000_000_000n],
  ['s', 2, 1_000_000_000n],
  ['ms', 2, 1_000_000n],
  ['us', 2, 1000n],
  ['ns', 2, 1n],
];

const amounts = (...symbols: string[]) => symbols.map((s) => `(?:(\\d{1,20})${s})?`).join('');

/** CQL's notations: `1y6mo`, `P1Y6M` and `P0001-06-00T00:00:00`. */
const NOTATIONS = [
  new RegExp(`^(?=.)${amounts(...UNITS.map(([symbol]) => symbol))}$`, 'i'),
  new RegExp(`^P(?=.)${amounts('Y', 'M', 'W', 'D')}(?:T(?=.)${amounts('H', 'M', 'S')})?$`, 'i'),
  /^P(\d{4})-(\d\d)-()(\d\d)T(\d\d):(\d\d):(\d\d)$/i,
];

function parse(text: string): Buffer {
  const negative = text.startsWith('-');
  const unsigned = text.slice(negative ? 1 : 0).replace('µ', 'u');
  const match = NOTATIONS.find((notation) => notation.test(unsigned))?.exec(unsigned);
  if (!match) {
    throw misfit(text, 'duration', 'write it like 1y6mo or -2h30m: largest unit first, one sign');
  }
  const parts: Duration = [0n, 0n, 0n];
  UNITS.forEach(([, part, size], i) => {
    parts[part] += BigInt(match[i + 1] ?? 0) * (negative ? -size : size);
  });
  if (parts.some((value, i) => BigInt.asIntN(BITS[i]!, value) !== value)) {
    throw misfit(text, 'duration', 'it is too long');
  }
  return Buffer.concat(parts.map((value) => vintBytes((value << 1n) ^ (value >> 63n))));
}

export function readDuration(cell: Buffer): Duration {
  let at = 0;
  const next = () => {
    const { value, end } = readVint(cell, at);
    at = end;
    return (value >> 1n) ^ -(value & 1n);
  };
  return [next(), next(), next()];
}

function format(cell: Buffer): string {
  const parts = readDuration(cell);
  const negative = parts.some((value) => value < 0n);
  let text = '';
  for (const [symbol, part, size] of UNITS) {
    const amount = parts[part] / size;
    if (amount === 0n || symbol === 'w') continue;
    text += String(negative ? -amount : amount) + symbol;
    parts[part] %= size;
  }
  return negative ? `-${text}` : text || '0s';
}

/** Cassandra gives durations no order. In this one, only equal durations tie. */
function compare(a: Buffer, b: Buffer): number {
  const [x, y] = [readDuration(a), readDuration(b)];
  return compareValues(x[0], y[0]) || compareValues(x[1], y[1]) || compareValues(x[2], y[2]);
}

export const duration: Codec = { parse, format, compare };

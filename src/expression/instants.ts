import { epochDay, splitDay } from '../cql/codecs/calendar.js';
import { readDuration } from '../cql/codecs/durations.js';
import { formatScalar, parseScalar } from '../cql/scalars.js';
import type { CqlType } from '../cql/types.js';
import { ValueError } from '../cql/value-error.js';
import { flooredQuotient } from './decimals.js';
import { isWritetime, WRITETIME, type Arithmetic } from './expression.js';
import { readInteger, writeInteger, type Binary, type Unary } from './numbers.js';
import { describe, TIMESTAMP } from './type-rules.js';

// Instants of every type are worked on as microseconds since 1970, in UTC.

const MILLISECOND = 1000n;
export const DAY = 86_400_000_000n;
const EPOCH_DATE = 2n ** 31n;

/** A timeuuid counts in ticks of 100 ns from 1582. */
const EPOCH_TICKS = 122_192_928_000_000_000n;
const TICKS_PER_MILLISECOND = 10_000n;

/** As milliseconds this is the year 5138, and as microseconds 1973. */
const LEAST_MICROSECONDS = 10n ** 14n;

function getUnit(type: CqlType): bigint {
  return type.kind === 'date' ? DAY : isWritetime(type) ? 1n : MILLISECOND;
}

export function readInstant(type: CqlType, cell: Buffer): bigint {
  if (type.kind === 'date') return (BigInt(cell.readUInt32BE(0)) - EPOCH_DATE) * DAY;
  if (type.kind !== 'timeuuid') return cell.readBigInt64BE(0) * getUnit(type);
  const high = (cell.readUInt16BE(6) & 0x0fff) * 0x10000 + cell.readUInt16BE(4);
  return flooredQuotient((BigInt(high) << 32n) + BigInt(cell.readUInt32BE(0)) - EPOCH_TICKS, 10n);
}

/** Gives the day, or the millisecond, that the instant falls in. */
export function writeInstant(type: CqlType, instant: bigint): Buffer {
  const count = flooredQuotient(instant, getUnit(type));
  if (type.kind !== 'date') return writeInteger(type, count);
  if (BigInt.asIntN(32, count) !== count)
    throw new ValueError('the day is out of range for a date');
  const cell = Buffer.allocUnsafe(4);
  cell.writeUInt32BE(Number(count + EPOCH_DATE));
  return cell;
}

export function instantCast(from: CqlType, to: CqlType): Unary {
  return (cell) => writeInstant(to, readInstant(from, cell));
}

/** Adds a duration, or with a sign of -1 subtracts it: its months first, then the rest. */
export function instantShift(type: CqlType, sign: bigint): Binary {
  const finest = getUnit(type) * 1000n;
  return (cell, duration) => {
    const [months, days, nanoseconds] = readDuration(duration);
    if (nanoseconds % finest !== 0n) {
      throw new ValueError(
        `${formatScalar('duration', duration)} is too fine for ${describe(type)}`,
      );
    }
    const instant = readInstant(type, cell);
    const start = months === 0n ? instant : addMonths(instant, Number(sign * months));
    return writeInstant(type, start + sign * (days * DAY + nanoseconds / 1000n));
  };
}

/** A day that the month lacks becomes its last: 31 March less a month is the end of February. */
function addMonths(instant: bigint, months: number): bigint {
  const from = Number(flooredQuotient(instant, DAY));
  const [fromYear, fromMonth, fromDay] = splitDay(from);
  const total = fromYear * 12 + fromMonth - 1 + months;
  const year = Math.floor(total / 12);
  let to = NaN;
  for (let day = fromDay; Number.isNaN(to); day--) {
    to = epochDay(year, total - year * 12 + 1, day);
  }
  return instant + BigInt(to - from) * DAY;
}

/** Adds or subtracts two durations, or multiplies one by an integer. */
export function durationOperation(operator: Arithmetic): Binary {
  return (a, b) => {
    const parts = readDuration(a).map((part, i) => {
      if (operator === '*') return part * readInteger(b);
      return operator === '+' ? part + readDuration(b)[i]! : part - readDuration(b)[i]!;
    });
    const negative = parts.some((part) => part < 0n);
    if (negative && parts.some((part) => part > 0n)) {
      const advice = 'apply each to the timestamp in turn';
      throw new ValueError(`a duration's months, days and hours must share one sign; ${advice}`);
    }
    const units = ['mo', 'd', 'ns'].map((unit, i) => `${negative ? -parts[i]! : parts[i]!}${unit}`);
    return parseScalar('duration', (negative ? '-' : '') + units.join(''));
  };
}

/** The first and last timeuuid of a timestamp's millisecond, if timeuuids reach that far. */
export function timeuuidBounds(timestamp: Buffer): [Buffer, Buffer] | undefined {
  const first = timestamp.readBigInt64BE(0) * TICKS_PER_MILLISECOND + EPOCH_TICKS;
  const last = first + TICKS_PER_MILLISECOND - 1n;
  if (first < 0n || last >= 2n ** 60n) return undefined;
  // Cassandra orders the last eight bytes as signed.
  return [timeuuid(first, 0x80), timeuuid(last, 0x7f)];
}

function timeuuid(ticks: bigint, filler: number): Buffer {
  const cell = Buffer.alloc(16, filler);
  cell.writeUInt32BE(Number(ticks & 0xffffffffn), 0);
  cell.writeUInt16BE(Number((ticks >> 32n) & 0xffffn), 4);
  cell.writeUInt16BE(Number(ticks >> 48n) | 0x1000, 6);
  return cell;
}

/**
 * A timestamp, with up to six digits after the second. A number that cqlsh showed for a writetime
 * is in microseconds; read as milliseconds, it would make every row look old.
 */
export function parseWritetime(text: string): Buffer {
  const fine = /(:\d\d\.\d{3})(\d{1,3})(?!\d)/;
  const count = readInteger(parseScalar('timestamp', text.replace(fine, '$1')));
  const isCount = !/\d-\d/.test(text);
  if (isCount && count >= LEAST_MICROSECONDS) return writeInteger(WRITETIME, count);
  const microseconds = BigInt((fine.exec(text)?.[2] ?? '').padEnd(3, '0'));
  return writeInteger(WRITETIME, count * MILLISECOND + microseconds);
}

export function formatWritetime(cell: Buffer): string {
  const instant = readInstant(WRITETIME, cell);
  const timestamp = writeInstant(TIMESTAMP, instant);
  const microseconds = String(instant - readInstant(TIMESTAMP, timestamp)).padStart(3, '0');
  const text = formatScalar('timestamp', timestamp);
  return text.endsWith('Z') ? `${text.slice(0, -1)}${microseconds}Z` : String(instant);
}

import { misfit } from '../value-error.js';
import { epochDay, formatDay, twoDigits } from './calendar.js';
import { type Codec, compareBytes } from './codec.js';
import { longCell, longInteger, readLong } from './integers.js';
import { NUMERAL, readDigits } from './numerals.js';

const DAY_MS = 86_400_000;
/** The reach of JavaScript's `Date`. Timestamps beyond it are written as epoch milliseconds. */
const MAX_ISO_MS = 8.64e15;
const EPOCH_DATE = 2 ** 31;

const DAY = String.raw`([+-]?\d{4,9})-(\d\d)-(\d\d)`;
const CLOCK = String.raw`(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?`;
const OFFSET = String.raw` ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?)`;
const DATE = new RegExp(`^${DAY}$`);
const TIME = new RegExp(`^${CLOCK}$`);
const TIMESTAMP = new RegExp(`^${DAY}(?:[T ]${CLOCK})?(?:${OFFSET})?$`, 'i');
const UTC_TIMESTAMP = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{3})?Z?$/;

const epochMilliseconds = longInteger('timestamp');

/** NaN if the clock never shows this. */
function secondOfDay(hour: number, minute: number, second: number): number {
  return hour < 24 && minute < 60 && second < 60 ? hour * 3600 + minute * 60 + second : NaN;
}

function formatClock(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  return `${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}:${twoDigits(seconds % 60)}`;
}

/** A fraction of a second in units of 10^-places, or NaN if it is finer than that. */
function readFraction(digits: string, places: number): number {
  if (/[^0]/.test(digits.slice(places))) return NaN;
  return Number(digits.slice(0, places).padEnd(places, '0'));
}

/** The usual forms, read by position; NaN for any other. */
function readUtcTimestamp(text: string): number {
  if (!UTC_TIMESTAMP.test(text)) return NaN;
  const day = epochDay(readDigits(text, 0, 4), readDigits(text, 5, 7), readDigits(text, 8, 10));
  const hour = readDigits(text, 11, 13);
  const second = secondOfDay(hour, readDigits(text, 14, 16), readDigits(text, 17, 19));
  return day * DAY_MS + second * 1000 + (text.length > 20 ? readDigits(text, 20, 23) : 0);
}

function readTimestamp(text: string): number {
  const match = TIMESTAMP.exec(text);
  if (!match) {
    throw misfit(text, 'timestamp', 'write it like 2026-01-31T09:30:00Z, or as epoch milliseconds');
  }
  const field = (group: number) => Number(match[group] ?? 0);
  const day = epochDay(field(1), field(2), field(3));
  const second = secondOfDay(field(4), field(5), field(6));
  const millisecond = readFraction(match[7] ?? '', 3);
  const offset = secondOfDay(field(9), field(10), 0) * (match[8] === '-' ? -1 : 1);
  const value = day * DAY_MS + (second - offset) * 1000 + millisecond;
  if (Math.abs(value) <= MAX_ISO_MS) return value;
  const refuse = (reason: string) => misfit(text, 'timestamp', reason);
  if (Number.isNaN(day)) throw refuse('there is no such day');
  if (Number.isNaN(second)) throw refuse('there is no such time of day');
  if (Number.isNaN(millisecond)) throw refuse('it is finer than a millisecond');
  if (Number.isNaN(offset)) throw refuse('there is no such offset');
  throw refuse('write so distant a time as epoch milliseconds');
}

export const timestamp: Codec = {
  parse(text) {
    const value = readUtcTimestamp(text);
    if (!Number.isNaN(value)) return longCell(value);
    return NUMERAL.test(text) ? epochMilliseconds.parse(text) : longCell(readTimestamp(text));
  },
  format(cell) {
    const value = readLong(cell);
    if (Math.abs(value) > MAX_ISO_MS) return epochMilliseconds.format(cell);
    const ofDay = ((value % DAY_MS) + DAY_MS) % DAY_MS;
    const clock = formatClock(Math.floor(ofDay / 1000));
    const fraction = String(ofDay % 1000).padStart(3, '0');
    return `${formatDay((value - ofDay) / DAY_MS)}T${clock}.${fraction}Z`;
  },
  compare: epochMilliseconds.compare,
};

export const date: Codec = {
  parse(text) {
    const match = DATE.exec(text);
    if (!match) throw misfit(text, 'date', 'write it like 2026-01-31');
    const day = epochDay(Number(match[1]), Number(match[2]), Number(match[3]));
    if (Number.isNaN(day)) throw misfit(text, 'date', 'there is no such day');
    if (day < -EPOCH_DATE || day >= EPOCH_DATE) {
      throw misfit(
        text,
        'date',
        `the range is ${formatDay(-EPOCH_DATE)} to ${formatDay(EPOCH_DATE - 1)}`,
      );
    }
    const cell = Buffer.allocUnsafe(4);
    cell.writeUInt32BE(day + EPOCH_DATE);
    return cell;
  },
  format: (cell) => formatDay(cell.readUInt32BE(0) - EPOCH_DATE),
  compare: compareBytes,
};

export const time: Codec = {
  parse(text) {
    const match = TIME.exec(text);
    if (!match) throw misfit(text, 'time', 'write it like 09:30:00 or 09:30:00.123456789');
    const second = secondOfDay(Number(match[1]), Number(match[2]), Number(match[3] ?? 0));
    if (Number.isNaN(second)) throw misfit(text, 'time', 'there is no such time of day');
    const nanosecond = readFraction(match[4] ?? '', 9);
    if (Number.isNaN(nanosecond)) throw misfit(text, 'time', 'it is finer than a nanosecond');
    return longCell(second * 1e9 + nanosecond);
  },
  format(cell) {
    const value = readLong(cell);
    // The server checks only the length of a bound time, so any number may be stored.
    if (value < 0 || value >= DAY_MS * 1e6) return String(cell.readBigInt64BE(0));
    const nanosecond = value % 1e9;
    return `${formatClock((value - nanosecond) / 1e9)}.${String(nanosecond).padStart(9, '0')}`;
  },
  compare: compareBytes,
};

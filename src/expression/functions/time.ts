import { epochDay } from '../../cql/codecs/calendar.js';
import type { CqlType } from '../../cql/types.js';
import { misfit } from '../../cql/value-error.js';
import { DECIMAL_OPERATIONS, flooredQuotient, rounded } from '../decimals.js';
import { INT, WRITETIME } from '../expression.js';
import { DAY, instantCast, readInstant, writeInstant } from '../instants.js';
import { decimalReader, writeInteger } from '../numbers.js';
import { BIGINT, DATE, isInteger, TEXT, TIMESTAMP } from '../type-rules.js';
import { compileDateFormat } from './date-format.js';
import { splitInstant, type DateParts } from './date-parts.js';
import { fixedText, type Definition, type Definitions } from './definition.js';

// Instants and units are in microseconds.
const MILLISECOND = 1000n;
const SECOND = 1_000_000n;

type Truncation = (instant: bigint) => bigint;

const TRUNCATIONS = new Map<string, Truncation>([
  ['year', truncateToMonths(12)],
  ['quarter', truncateToMonths(3)],
  ['month', truncateToMonths(1)],
  // 1970 began three days after a Monday.
  ['week', (instant) => truncateTo(7n * DAY)(instant + 3n * DAY) - 3n * DAY],
  ['day', truncateTo(DAY)],
  ['hour', truncateTo(3600n * SECOND)],
  ['minute', truncateTo(60n * SECOND)],
  ['second', truncateTo(SECOND)],
  ['millisecond', truncateTo(MILLISECOND)],
]);

export const TIME_FUNCTIONS: Definitions = {
  unix_seconds: defineCount(SECOND),
  unix_millis: defineCount(MILLISECOND),
  unix_micros: defineCount(1n),
  timestamp_seconds: defineInstant(SECOND),
  timestamp_millis: defineInstant(MILLISECOND),
  timestamp_micros: defineInstant(1n),
  toTimestamp: defineCast(TIMESTAMP),
  toDate: defineCast(DATE),
  year: definePart('year'),
  month: definePart('month'),
  day: definePart('day'),
  date_trunc: {
    takes: ['fixed', 'instant'],
    gives: TIMESTAMP,
    compile(unit, { type }) {
      const truncate = TRUNCATIONS.get(fixedText(unit).toLowerCase());
      if (truncate) return (_, cell) => writeInstant(TIMESTAMP, truncate(readInstant(type, cell)));
      const units = [...TRUNCATIONS.keys()].join(', ');
      throw misfit(fixedText(unit), 'time unit', `there are ${units}`);
    },
  },
  date_format: {
    takes: ['instant', 'fixed'],
    gives: TEXT,
    compile({ type }, pattern) {
      const format = compileDateFormat(fixedText(pattern));
      return (cell) => Buffer.from(format(splitInstant(readInstant(type, cell))));
    },
  },
};

function defineOnInstant(gives: CqlType, apply: (instant: bigint) => bigint): Definition {
  return {
    takes: ['instant'],
    gives,
    compile({ type }) {
      return (cell) => writeInteger(gives, apply(readInstant(type, cell)));
    },
  };
}

function defineCount(unit: bigint): Definition {
  return defineOnInstant(BIGINT, (instant) => flooredQuotient(instant, unit));
}

function definePart(part: keyof DateParts): Definition {
  return defineOnInstant(INT, (instant) => BigInt(splitInstant(instant)[part]));
}

function defineCast(gives: CqlType): Definition {
  return { takes: ['instant'], gives, compile: ({ type }) => instantCast(type, gives) };
}

/** A count that can be finer than a timestamp keeps its microseconds, as a writetime does. */
function defineInstant(unit: bigint): Definition {
  const gives = (type: CqlType) => (isInteger(type) && unit > 1n ? TIMESTAMP : WRITETIME);
  return {
    takes: ['number'],
    gives,
    compile({ type }) {
      const [read, result] = [decimalReader(type), gives(type)];
      return (cell) => {
        const instant = DECIMAL_OPERATIONS['*'](read(cell), { unscaled: unit, scale: 0 });
        const { unscaled, scale } = rounded(instant, 0, 'floor');
        return writeInstant(result, unscaled * 10n ** BigInt(-scale));
      };
    },
  };
}

function truncateTo(unit: bigint): Truncation {
  return (instant) => flooredQuotient(instant, unit) * unit;
}

function truncateToMonths(months: number): Truncation {
  return (instant) => {
    const { year, month } = splitInstant(instant);
    return BigInt(epochDay(year, month - ((month - 1) % months), 1)) * DAY;
  };
}

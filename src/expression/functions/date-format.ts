import { epochDay } from '../../cql/codecs/calendar.js';
import { shorten, ValueError } from '../../cql/value-error.js';
import type { DateParts } from './date-parts.js';

type Field = (parts: DateParts) => string;

const MONTHS =
  'January February March April May June July August September October November December';
const MONTH_NAMES = MONTHS.split(' ');
/** From the first day of 1970. */
const DAY_NAMES = ['Thursday', 'Friday', 'Saturday', 'Sunday', 'Monday', 'Tuesday', 'Wednesday'];

/** Quoted text, a run of one letter, or any other character. */
const TOKEN = /'[^']*'(?:'[^']*')*|([a-zA-Z])\1*|./gsu;
/** Java's patterns keep these for themselves. */
const RESERVED = /^[a-zA-Z'[\]{}#]/;

const pad = (value: number, width: number) => String(value).padStart(width, '0');
const hour = ({ secondOfDay }: DateParts) => Math.floor(secondOfDay / 3600);
const monthName: Field = ({ month }) => MONTH_NAMES[month - 1]!;
const dayName: Field = ({ daysSinceEpoch }) => DAY_NAMES.at(daysSinceEpoch % 7)!;

/** The letter, written once or up to `most` times, gives that many digits at least. */
function numberFields(letter: string, most: number, read: (parts: DateParts) => number) {
  return Array.from({ length: most }, (_, i): [string, Field] => [
    letter.repeat(i + 1),
    (parts) => pad(read(parts), i + 1),
  ]);
}

const FIELDS = new Map<string, Field>([
  ['yyyy', ({ year }) => (year < 0 ? '-' : year > 9999 ? '+' : '') + pad(Math.abs(year), 4)],
  ['yy', ({ year }) => pad(Math.abs(year) % 100, 2)],
  ['y', ({ year }) => String(year)],
  ...numberFields('Q', 2, ({ month }) => Math.ceil(month / 3)),
  ...numberFields('M', 2, ({ month }) => month),
  ['MMM', (parts) => monthName(parts).slice(0, 3)],
  ['MMMM', monthName],
  ...numberFields('d', 2, ({ day }) => day),
  ...numberFields('D', 3, ({ year, daysSinceEpoch }) => daysSinceEpoch - epochDay(year, 1, 1) + 1),
  ['E', (parts) => dayName(parts).slice(0, 3)],
  ['EEE', (parts) => dayName(parts).slice(0, 3)],
  ['EEEE', dayName],
  ...numberFields('H', 2, hour),
  ...numberFields('h', 2, (parts) => hour(parts) % 12 || 12),
  ['a', (parts) => (hour(parts) < 12 ? 'AM' : 'PM')],
  ...numberFields('m', 2, ({ secondOfDay }) => Math.floor(secondOfDay / 60) % 60),
  ...numberFields('s', 2, ({ secondOfDay }) => secondOfDay % 60),
  ['SSS', ({ microsecond }) => pad(microsecond, 6).slice(0, 3)],
  ['SSSSSS', ({ microsecond }) => pad(microsecond, 6)],
]);

/** Takes the patterns of Spark, which are Java's. */
export function compileDateFormat(pattern: string): Field {
  const fields = (pattern.match(TOKEN) ?? []).map(compileToken);
  return (parts) => fields.map((field) => field(parts)).join('');
}

function compileToken(token: string): Field {
  const field = FIELDS.get(token);
  if (field) return field;
  if (token.length > 1 && token.startsWith("'")) {
    const text = token === "''" ? "'" : token.slice(1, -1).replaceAll("''", "'");
    return () => text;
  }
  if (!RESERVED.test(token)) return () => token;
  const advice = `it has ${[...FIELDS.keys()].join(', ')}, and other letters go between quotes`;
  throw new ValueError(`date_format() has no field ${shorten(token)}; ${advice}`);
}

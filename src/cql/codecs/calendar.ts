// The proleptic Gregorian calendar. `Date` will not do: a CQL date reaches year 5,881,580.
// Years are counted from March here, which puts the leap day last.

const DAYS_IN_400_YEARS = 146_097;
const DAYS_BEFORE_EPOCH = 719_468;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'));

export function twoDigits(value: number): string {
  return TWO_DIGITS[value] ?? String(value);
}

function daysBeforeYear(year: number): number {
  return year * 365 + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);
}

function daysBeforeMonth(monthsSinceMarch: number): number {
  return Math.floor((153 * monthsSinceMarch + 2) / 5);
}

/** Days since 1970-01-01, or NaN if the calendar has no such day. */
export function epochDay(year: number, month: number, day: number): number {
  const leap = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const length = leap ? 29 : (MONTH_LENGTHS[month - 1] ?? 0);
  if (!(day >= 1 && day <= length)) return NaN;
  const before = daysBeforeYear(month > 2 ? year : year - 1) + daysBeforeMonth((month + 9) % 12);
  return before + day - 1 - DAYS_BEFORE_EPOCH;
}

/** `2026-01-31`. Years outside 0000 to 9999 get a sign and six digits or more, as in ISO 8601. */
export function formatDay(daysSinceEpoch: number): string {
  const [year, month, day] = splitDay(daysSinceEpoch);
  return `${formatYear(year)}-${twoDigits(month)}-${twoDigits(day)}`;
}

export function splitDay(daysSinceEpoch: number): [year: number, month: number, day: number] {
  const days = daysSinceEpoch + DAYS_BEFORE_EPOCH;
  let year = Math.floor((days * 400) / DAYS_IN_400_YEARS) + 1;
  while (daysBeforeYear(year) > days) year--;
  const dayOfYear = days - daysBeforeYear(year);
  const monthsSinceMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const day = dayOfYear - daysBeforeMonth(monthsSinceMarch) + 1;
  const month = ((monthsSinceMarch + 2) % 12) + 1;
  return [month > 2 ? year : year + 1, month, day];
}

function formatYear(year: number): string {
  if (year >= 0 && year <= 9999) return String(year).padStart(4, '0');
  return (year < 0 ? '-' : '+') + String(Math.abs(year)).padStart(6, '0');
}

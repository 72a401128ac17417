import { splitDay } from '../../cql/codecs/calendar.js';
import { flooredQuotient } from '../decimals.js';
import { DAY } from '../instants.js';

/** An instant as the calendar and the clock show it in UTC. */
export interface DateParts {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly daysSinceEpoch: number;
  readonly secondOfDay: number;
  readonly microsecond: number;
}

export function splitInstant(instant: bigint): DateParts {
  const days = flooredQuotient(instant, DAY);
  const ofDay = Number(instant - days * DAY);
  const daysSinceEpoch = Number(days);
  const [year, month, day] = splitDay(daysSinceEpoch);
  const secondOfDay = Math.floor(ofDay / 1e6);
  return { year, month, day, daysSinceEpoch, secondOfDay, microsecond: ofDay % 1e6 };
}

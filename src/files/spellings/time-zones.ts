const DAY_MS = 86_400_000;
const REMEMBERED_DAYS = 100_000;

interface Zone {
  readonly clock: Intl.DateTimeFormat;
  /** The offset at the start of each UTC day. Asking `Intl` for every value would be slow. */
  readonly days: Map<number, number>;
}

const zones = new Map<string, Zone>();

function zoneNamed(timeZone: string): Zone {
  const key = timeZone.toLowerCase();
  let zone = zones.get(key);
  if (!zone) {
    const clock = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    zones.set(key, (zone = { clock, days: new Map() }));
  }
  return zone;
}

/** `+01:00`, or the `GMT-00:25:21` at the end of what `Intl` prints. */
function parseOffset(text: string): number {
  const [, sign, ...parts] = /([+−-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(text) ?? [];
  const [hours = '0', minutes = '0', seconds = '0'] = parts;
  const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  return sign === '+' ? size : -size;
}

function isFixedOffset(timeZone: string): boolean {
  return /^[+-](?:0\d|1[0-4]):[0-5]\d$/.test(timeZone);
}

export function isTimeZone(timeZone: string): boolean {
  try {
    if (!isFixedOffset(timeZone)) zoneNamed(timeZone);
    return true;
  } catch {
    return false;
  }
}

/** The instants at which a zone's clocks show `wall`: none or two around a change of the clocks. */
export function instantsAt(wall: number, timeZone: string): number[] {
  if (isFixedOffset(timeZone)) return [wall - parseOffset(timeZone)];
  const { clock, days } = zoneNamed(timeZone);
  const offsetAt = (instant: number) => parseOffset(clock.format(instant));
  const offsetOn = (day: number) => {
    if (days.size > REMEMBERED_DAYS) days.clear();
    if (!days.has(day)) days.set(day, offsetAt(day * DAY_MS));
    return days.get(day)!;
  };
  const day = Math.floor(wall / DAY_MS);
  const [before, after] = [offsetOn(day - 1), offsetOn(day + 2)];
  if (before === after) return [wall - before];
  return [before, after]
    .filter((offset) => offsetAt(wall - offset) === offset)
    .map((offset) => wall - offset);
}

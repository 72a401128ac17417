import { expect, test } from 'vitest';
import { checkTiming, firingsBetween, nextFiring } from '../../src/jobs/purges/schedule.js';

const iso = (time) => new Date(time).toISOString().replace('.000', '');

/** The firings that a timer sees, ticking once a minute. */
function seen(schedule, timeZone, from, to) {
  const firings = [];
  let through = Date.parse(from);
  for (let now = through + 1000; now <= Date.parse(to); now += 60_000) {
    const due = firingsBetween({ schedule, timeZone }, through, now, 50);
    firings.push(...due.map(iso));
    through = due.at(-1) ?? through;
  }
  return firings;
}

test('a nightly purge keeps its local time across a change of the clocks', () => {
  expect(seen('0 4 * * *', 'Europe/Paris', '2027-03-27T00:00Z', '2027-03-28T06:00Z')).toEqual([
    '2027-03-27T03:00:00Z',
    '2027-03-28T02:00:00Z',
  ]);
});

test('a time that the clocks skip fires once, as the gap ends', () => {
  expect(seen('30 2 * * *', 'America/New_York', '2027-03-14T04:00Z', '2027-03-14T10:00Z')).toEqual([
    '2027-03-14T07:00:00Z',
  ]);
});

test.each([
  ['30 1 * * *', 'America/New_York', '2027-11-07T03:00Z', '2027-11-07T09:00Z'],
  ['30 2 * * *', 'Europe/Paris', '2027-10-30T22:00Z', '2027-10-31T04:00Z'],
])('a time that the clocks repeat fires once: %s in %s', (schedule, timeZone, from, to) => {
  expect(seen(schedule, timeZone, from, to)).toHaveLength(1);
});

test('a frequent schedule keeps its pace through the repeated hour', () => {
  for (const [zone, from, to] of [
    ['America/New_York', '2027-11-07T04:00Z', '2027-11-07T08:01Z'],
    ['Europe/Paris', '2027-10-30T23:00Z', '2027-10-31T03:01Z'],
  ]) {
    const firings = seen('*/20 * * * *', zone, from, to);
    expect(firings).toEqual([...new Set(firings)].sort());
    expect(firings).toHaveLength(12);
  }
});

test('five fields take either day, as cron does, and six take both, as Azure does', () => {
  const next = (schedule) =>
    iso(nextFiring({ schedule, timeZone: 'UTC' }, Date.parse('2027-01-02T00:00Z')));
  expect(next('0 0 13 * 5')).toBe('2027-01-08T00:00:00Z');
  expect(next('15 0 0 13 * 5')).toBe('2027-08-13T00:00:15Z');
});

test('after a long gap only the latest firings are looked at', () => {
  const firings = firingsBetween(
    { schedule: '* * * * * *', timeZone: 'UTC' },
    0,
    Date.parse('2027-01-01T00:00Z'),
    2,
  );
  expect(firings.map(iso)).toEqual(['2026-12-31T23:59:59Z', '2027-01-01T00:00:00Z']);
});

test.each([
  ['every night', 'UTC', 'five fields'],
  ['61 * * * *', 'UTC', 'not valid cron'],
  ['0 0 30 2 *', 'UTC', 'never fires'],
  ['0 0 * * *', 'Mars/Olympus', 'timeZone'],
])('%s in %s is refused', (schedule, timeZone, message) => {
  expect(() => checkTiming({ schedule, timeZone }, Date.now())).toThrow(message);
});

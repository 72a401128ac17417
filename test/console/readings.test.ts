import { expect, test } from 'vitest';
import { computeRates, record, timeLeftMs } from '../../src/console/jobs/readings.js';

/** Polls once a second a job of 1,000 rows, which has written this many at each poll. */
function watch(id, totals, budgets = []) {
  const all = totals.map((written, second) => {
    const request = { throughput: { rowsPerSecond: budgets[second] } };
    const job = { id, state: 'running', phase: 'applying', progress: written / 1000, request };
    return record({ ...job, counts: { written } } as any, second * 1000);
  });
  return all.at(-1);
}
const writtenOf = (readings) =>
  computeRates(readings, ({ counts }) => counts.written, 'rowsPerSecond');

test('totals that move in steps give an even rate, and the time left at that rate', () => {
  const readings = watch(
    'steps',
    Array.from({ length: 21 }, (_, at) => 20 * Math.floor(at / 2)),
  );
  expect(
    writtenOf(readings)
      .slice(8)
      .map(({ rate }) => rate),
  ).toEqual(Array(12).fill(10));
  expect(timeLeftMs(readings, true)).toBeCloseTo(80_000);
});

test('each point has the budget of its time, and a total that falls back is no negative rate', () => {
  const points = writtenOf(watch('falling', [50, 60, 40], [10, 10, 99]));
  expect(points).toMatchObject([
    { rate: 10, budget: 10 },
    { rate: 0, budget: 99 },
  ]);
});

test('a job that stands still has no forecast', () => {
  expect(timeLeftMs(watch('still', [5, 5, 5, 5, 5]), true)).toBeUndefined();
});

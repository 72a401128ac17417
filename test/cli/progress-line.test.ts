import { expect, test } from 'vitest';
import { ProgressLine } from '../../src/cli/output/progress-line.js';

const applying = (progress, written, requestUnits): any => ({
  phase: 'applying',
  progress,
  counts: { scanned: 0, matched: 0, written },
  cost: { requestUnits },
});

test('the progress line gives the rate, the RU and the time left, within 80 columns', () => {
  const line = new ProgressLine();
  line.next(applying(0.49, 100_000, 0), 0, 80);
  const text = line.next(applying(0.5, 104_000, 20_000), 2000, 80);
  expect(text).toMatch(
    /^applying █+░+ {2}50% {2}104,000 written {2}2,000\/s {2}10,000 RU\/s {2}1m 40s left$/,
  );
  expect(text.length).toBeLessThan(80);
});

test.each([
  [
    'applying',
    { matched: null, written: null, partitions: 1200 },
    'applying  50%  1,200 partitions',
  ],
  ['verifying', { scanned: 9, matched: 9, written: 9, remaining: 0 }, 'verifying  50%'],
  [
    'verifying',
    { scanned: 9, matched: 9, written: 9, remaining: 2 },
    'verifying  50%  2 remaining',
  ],
])('while %s with %j, the line gives only what that phase counts', (phase, counts, text) => {
  expect(new ProgressLine().next({ ...applying(0.5, 0, 0), phase, counts }, 0)).toBe(text);
});

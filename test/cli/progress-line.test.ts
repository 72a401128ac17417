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

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evenShare, tokenRange } from '../../src/cql/ranges.js';

const SEEDED = { seed: 1, numRuns: 200 };

test('ranges tile the ring exactly, and differ in width by one token at most', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 2000 }), (count) => {
      const ranges = Array.from({ length: count }, (_, index) => tokenRange(index, count));
      const even = (2n ** 64n - 1n) / BigInt(count);
      expect([-(2n ** 63n), ...ranges.map(({ end }) => end)].join()).toBe(
        [...ranges.map(({ start }) => start), 2n ** 63n - 1n].join(),
      );
      expect(ranges.every(({ start, end }) => [even, even + 1n].includes(end - start))).toBe(true);
    }),
    SEEDED,
  );
});

test('neighbours meet and the ring is closed, even with a billion ranges', () => {
  fc.assert(
    fc.property(fc.integer({ min: 2, max: 2 ** 30 }), fc.nat(), (count, place) => {
      const index = place % (count - 1);
      const { start, end } = tokenRange(index, count);
      expect(end).toBeGreaterThan(start);
      expect(tokenRange(index + 1, count).start).toBe(end);
      expect(tokenRange(0, count).start).toBe(-(2n ** 63n));
      expect(tokenRange(count - 1, count).end).toBe(2n ** 63n - 1n);
    }),
    SEEDED,
  );
});

test('the blocks of the lanes take every range once', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 64 }), fc.nat(2 ** 30), (lanes, total) => {
      const blocks = Array.from({ length: lanes }, (_, lane) => evenShare(lane, lanes, total));
      expect([0, ...blocks.map(({ end }) => end)]).toEqual([
        ...blocks.map(({ first }) => first),
        total,
      ]);
      for (const { first, end } of blocks)
        expect(Math.abs(end - first - total / lanes)).toBeLessThan(1);
    }),
    SEEDED,
  );
});

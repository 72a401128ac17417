import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../src/cql/bytes.js';
import { packPiece, readSlice, decodeRows } from '../../src/input/piece-format.js';

const EDGES = [-(2 ** 31), -(2 ** 22), -1, 0, 2 ** 11, 2 ** 22, 2 ** 31 - 1];
const tokens = fc.array(fc.oneof(fc.integer(), fc.constantFrom(...EDGES)), { size: 'medium' });

test('a piece gives each range its share of the ring, by token and then by line', async () => {
  const property = fc.asyncProperty(tokens, fc.integer({ min: 1, max: 9 }), async (all, ranges) => {
    const out = new ByteWriter();
    const spans = all.flatMap((token, line) => {
      const start = out.length;
      out.int(token);
      out.cell(Buffer.from(String(line)));
      return [start, out.length];
    });
    const piece = packPiece(out.bytes(), spans, 1, ranges);
    const sorted = all.map((token, line) => [token, line]).sort((a, b) => a[0] - b[0]);

    for (let range = 0; range < ranges; range++) {
      const slice = await readSlice(
        async (start, end) => piece.subarray(start, end),
        range,
        ranges,
      );
      expect(decodeRows(slice).map(({ token, cells }) => [token, Number(cells[0])])).toEqual(
        sorted.filter(([token]) => Math.floor(((token + 2 ** 31) * ranges) / 2 ** 32) === range),
      );
    }
  });
  await fc.assert(property, { seed: 9, numRuns: 200 });
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { listSpanShapes, sliceSpan } from '../../src/plan/spans.js';
import { tableOf } from '../expression/sample-table.js';

const NAMES = ['a', 'b', 'c'];
const VALUES = [0, 1, 2];
const ROWS = VALUES.flatMap((a) => VALUES.flatMap((b) => VALUES.map((c) => [a, b, c])));
const plain = tableOf([['p', 'int', 'partition'], ...NAMES.map((n) => [n, 'int', 'clustering'])]);

const toKey = (row) => [7, ...row].map((value) => Buffer.from([0, 0, 0, value]));
const compare = (x, y) => x.map((value, at) => value - y[at]).find(Boolean) ?? 0;

/** Evaluates a slice as CQL does: tuples compare by value, whatever the clustering order. */
function selects({ cql, values }, row) {
  const bound = values.map((cell) => cell.readInt32BE());
  return cql.split(' AND ').every((relation) => {
    const names = [...relation.matchAll(/"(\w)"/g)].map(([, name]) => name);
    const own = names.map((name) => (name === 'p' ? 7 : row[NAMES.indexOf(name)]));
    const order = compare(own, bound.splice(0, names.length));
    const [operator] = /[<>=]+/.exec(relation);
    return order === 0 ? operator.includes('=') : operator.includes(order < 0 ? '<' : '>');
  });
}

test('the slices of a span hold its rows once, in order, under any clustering order', () => {
  const place = fc.nat(ROWS.length - 1);
  const directions = fc.tuple(fc.boolean(), fc.boolean(), fc.boolean());
  fc.assert(
    fc.property(directions, place, place, fc.boolean(), (descending, one, other, useTuples) => {
      const columns = plain.columns.map((c, at) => ({
        ...c,
        descending: descending[at - 1] ?? false,
      }));
      const table = { ...plain, columns };
      const signed = (row) => row.map((value, at) => (descending[at] ? -value : value));
      const stored = ROWS.toSorted((x, y) => compare(signed(x), signed(y)));
      const [from, to] = [Math.min(one, other), Math.max(one, other)];
      const slices = sliceSpan(table, toKey(stored[from]), toKey(stored[to]), useTuples);

      const taken = slices.flatMap((slice) => stored.filter((row) => selects(slice, row)));
      expect(taken).toEqual(stored.slice(from, to + 1));
      const cqls = slices.map(({ cql }) => cql);
      if (useTuples) expect(listSpanShapes(table)).toEqual(expect.arrayContaining(cqls));
      else expect(cqls.join()).not.toContain('(');
    }),
    { seed: 15, numRuns: 500 },
  );
});

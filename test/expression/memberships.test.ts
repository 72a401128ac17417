import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check, matches, normal, refusal, truthOf } from './sample-table.js';

const orNull = (...values) => fc.option(fc.constantFrom(...values), { freq: 6 });

test.each([
  ['name', orNull('a', 'b', '', 'c')],
  ['amount', orNull('1', '1.0', '2', '3.5')],
])('(qty, %s) IN a list agrees with comparing each tuple, nulls included', (column, value) => {
  const pair = fc.tuple(orNull(1, 2, 3, 4, 5, 6), value);
  // A longer list is printed cut short, and would not parse again.
  const lists = fc.array(pair, { minLength: 9, maxLength: 20 });
  const property = fc.property(lists, pair, (list, [qty, other]) => {
    const row = { qty, [column]: other };
    const oneByOne = list.map((_, i) => `(qty, ${column}) = :${i}`).join(' OR ');
    const expected = truthOf(oneByOne, row, { ...list });
    expect(truthOf(`(qty, ${column}) IN :list`, row, { list })).toBe(expected);
    expect(truthOf(normal(`NOT NOT ((qty, ${column}) IN :list)`, { list }), row) === true).toBe(
      expected === true,
    );
  });
  fc.assert(property, { seed: 18, numRuns: 150 });
});

test('a long list of tuples is one lookup, in params or in the text', () => {
  const list = Array.from({ length: 1000 }, (_, i) => [`k${i}`, i]);
  const text = list.map(([id, year]) => `('${id}', ${year})`).join();
  for (const [where, params] of [['(id, year) IN :list', { list }], [`(id, year) IN (${text})`]]) {
    expect(check({ where, params }).where!.kind).toBe('inRows');
    expect(matches(where, { id: 'k7', year: 7 }, params)).toBe(true);
    expect(matches(where, { id: 'k7', year: 8 }, params)).toBe(false);
  }
  const params = { list: [...list, ['k', 'x']] };
  expect(refusal({ where: '(id, year) IN :list', params }).path).toBe('params.list[1000][1]');
});

test('a CAST in a tuple is tried only where the items before it match, however long the list', () => {
  const list = Array.from({ length: 20 }, (_, i) => [i, i]);
  const where = '(qty, CAST(name AS int)) IN :list';
  expect(matches(where, { qty: 99, name: 'no number' }, { list })).toBe(false);
  expect(matches(where, { qty: 7, name: '7' }, { list })).toBe(true);
});

const many = Array.from({ length: 1000 }, (_, i) => `k${i}`);

test.each([
  ['tags CONTAINS ANY :many', { tags: ['a', 'k999'] }, true],
  ['tags CONTAINS ANY :many', { tags: ['a'] }, false],
  ['tags NOT CONTAINS ANY :many', {}, null],
  ['attrs CONTAINS ANY KEY :many', { attrs: { a: 1, k5: 2 } }, true],
  ['attrs CONTAINS ANY (2, 3)', { attrs: { a: 1, b: 2 } }, true],
  ["attrs CONTAINS ANY KEY {'x', 'y'}", { attrs: { a: 1 } }, false],
  ['scores CONTAINS ANY [1, qty]', { scores: [5], qty: 5 }, true],
  ['scores CONTAINS ANY (1, null)', { scores: [5] }, null],
  ['scores CONTAINS ANY ()', { scores: [5] }, false],
])('%s on %j is %s', (where, row, truth) => {
  expect(truthOf(where, row, where.includes(':many') ? { many } : undefined)).toBe(truth);
});

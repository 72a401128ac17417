import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RingsweepError } from '../../src/contract/errors.js';
import { ValueError } from '../../src/cql/value-error.js';
import { FUNCTION_NAMES } from '../../src/expression/calls.js';
import { assigned, matches, normal, table } from './sample-table.js';

const words = (text) => fc.constantFrom(...text.split(' '));

const FULL = {
  ...{ id: 'a', year: 1, name: 'é', code: 'a', qty: 2, tiny: -128, big: '9223372036854775807' },
  ...{ huge: '-1e30', amount: '1.50', price: 0.1, ratio: 'NaN', active: true, ts: '2026-01-31' },
  ...{ day: '2024-02-29', span: '1mo', event: 'c232ab00-9414-11ec-b3c8-9f6bdeced846' },
  ...{ data: '0x00', tags: ['a'], scores: [1, 2], fixed: [], attrs: { a: 1 }, pair: [1, 'a'] },
  ...{ home: { zip: 1 }, embedding: [1, 2], 'writetime(name)': 1, 'ttl(tags)': [1, null] },
};
const ROWS = [FULL, {}, Object.fromEntries(table.columns.map((c) => [c.name, Buffer.alloc(0)]))];

const columns = fc.constantFrom(...Object.keys(FULL));
const literals = words(
  "0 1 -1 2.5 1e30 null true NaN 'a' '' '%' '1' '2026-01-01' 1d -1mo 1ns 0x 0x00 now() [] {} [1] {'a':1}",
);
const operators = words('= != < >= + + - - * / % || AND OR LIKE CONTAINS');

const { term } = fc.letrec<{ term: string }>((tie) => {
  const term = tie('term');
  const form = (write, ...parts) => fc.tuple(...parts).map((values) => write(...values)) as any;
  return {
    term: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(columns, literals),
      columns,
      form((a, op, b) => `(${a} ${op} ${b})`, term, operators, term),
      form((f, a) => `${f}(${a})`, words('NOT - lower length round floor trim'), term),
      form(
        (shape, a, b) => shape.replace('$1', a).replace('$2', b),
        words('coalesce($1,$2) round($1,$2) $1[$2] ($1,$2) [$1,$2] {$1:$2} ($1)IN($2,1) $1.zip'),
        term,
        term,
      ),
    ),
  };
});

/** The result on each row, or undefined if the text is refused. Any other error is a fault. */
function outcomes(run) {
  try {
    return ROWS.map((row) => {
      try {
        return run(row);
      } catch (error) {
        if (error instanceof ValueError) return 'failed';
        throw error;
      }
    });
  } catch (error) {
    if (error instanceof RingsweepError) return undefined;
    throw error;
  }
}

test('a random filter is refused or runs, and selects the same rows once printed', () => {
  let accepted = 0;
  const property = fc.property(term, words('= != < >='), term, (a, operator, b) => {
    const where = `${a} ${operator} ${b}`;
    const results = outcomes((row) => matches(where, row));
    if (!results) return;
    accepted++;
    const printed = normal(where);
    expect(
      ROWS.map((row, i) => (results[i] === 'failed' ? 'failed' : matches(printed, row))),
    ).toEqual(results);
  });
  fc.assert(property, { seed: 1, numRuns: 10_000 });
  expect(accepted).toBeGreaterThan(100);
});

test('a random assignment is refused or gives a value of the column', () => {
  let accepted = 0;
  const property = fc.property(columns, term, (column, value) => {
    if (outcomes((row) => assigned(`${column} = ${value}`, row))) accepted++;
  });
  fc.assert(property, { seed: 2, numRuns: 10_000 });
  expect(accepted).toBeGreaterThan(100);
});

test('a function of any columns is refused, fails on a value, or gives one', () => {
  const forms = [
    ...FUNCTION_NAMES.flatMap((name) => [`${name}($1)`, `${name}($1, $2)`, `${name}($1, $2, qty)`]),
    ...['text', 'int', 'double', 'boolean', 'date', 'uuid'].map((type) => `CAST($1 AS ${type})`),
    ...["date_format($1, 'y E')", "date_trunc('week', $1)", 'CASE $1 WHEN $2 THEN $2 ELSE $1 END'],
  ];
  let accepted = 0;
  const value = fc.oneof(columns, columns, literals);
  const property = fc.property(fc.constantFrom(...forms), value, value, (form, a, b) => {
    const where = `${form.replaceAll('$1', a).replaceAll('$2', b)} IS NULL`;
    if (outcomes((row) => matches(where, row))) accepted++;
  });
  fc.assert(property, { seed: 4, numRuns: 5000 });
  expect(accepted).toBeGreaterThan(200);
});

test('random tokens are refused or run', () => {
  const marks = words('( ) [ ] { } , : . \' " ` - -- ; \\ IN NOT IS KEY BETWEEN \ud800 \0');
  const tokens = fc.array(fc.oneof(columns, literals, operators, marks), { maxLength: 8 });
  let refused = 0;
  const property = fc.property(tokens, fc.constantFrom('', ' '), (parts, joint) => {
    if (!outcomes((row) => matches(parts.join(joint), row))) refused++;
  });
  fc.assert(property, { seed: 3, numRuns: 5000 });
  expect(refused).toBeGreaterThan(1000);
});

import { describe, expect, test } from 'vitest';
import * as limits from '../../src/expression/limits.js';
import { matches, refusal, tableOf } from './sample-table.js';

describe('a refusal', () => {
  test.each([
    ['', 'expected a value or a column (at the end)'],
    ['qty = 1 AND', 'expected a value or a column (at the end)'],
    ['qty = 1 name', '(at position 9: name)'],
    ['(qty = 1', '")"'],
    ['qty IN 1', 'expected a parameter or "("'],
    ['1 < qty < 3', 'position 9'],
    ["name = 'abc", 'a quote is not closed'],
    ['qty = 1 --1', '-- is not allowed outside quotes'],
    ['qty = --1', '-- is not allowed'],
    ['qty = 1 /* x */', '/* is not allowed'],
    ['qty = 4 // 2', '// is not allowed'],
    ['qty = 1;', '; is not allowed'],
    ['ts < now() - 90days', '90days is neither a number nor a duration'],
    ['ts < now() - 90', 'add or subtract a duration'],
    ['ts < 2026-01-01', 'cannot compare a timestamp with'],
    ["ts < '2026-02-30'", 'no such day'],
    ['day + 12h < now()', 'too fine for a date'],
    ['qty = null', 'use IS NULL'],
    ['null != qty', 'use IS NULL'],
    ['year < 1890.5', 'is not an int'],
    ['year < 3781 / 2', 'is not an int'],
    ['tiny IN (1, 128)', 'position 13'],
    ['name = 5', 'text'],
    ['name = qty', 'cannot compare a text with an int'],
    ['qty + 1', 'expected a condition'],
    ['qty = 1 OR 2', 'expected a condition'],
    ["name + 'x' = 'y'", '|| joins text'],
    ['span < 1d', 'durations have no order'],
    ['tags > []', 'use IS NULL'],
    ['qty = 1 / 0', 'division by zero'],
    ["lowr(name) = 'a'", 'did you mean lower?'],
    ['constructor(name)', 'there is no function'],
    ['now(1) > ts', 'takes 0 arguments'],
    ['ttl(id) > 1', 'a key column has no ttl'],
    ['writetime(year) < now()', 'a key column has no writetime'],
    ["name CONTAINS 'a'", 'LIKE'],
    ["tags CONTAINS KEY 'a'", 'takes a map'],
    ["name LIKE 'a\\'", 'backslash'],
    ["home.cty = 'a'", 'did you mean "city"?'],
    ['scores[-1] = 1', 'count from 0'],
    ["scores[''] = 1", 'int'],
    ['pair = (1, 2, 3)', 'a tuple of 3'],
  ])('of the filter %j says %j', (where, message) => {
    expect(refusal({ where })).toEqual({
      code: 'invalid_expression',
      path: 'where',
      message: expect.stringContaining(message),
    });
  });

  test.each([
    ["id = 'a'", 'is a key column'],
    ['year = 1', 'is a key column'],
    ['qty = 1, QTY = 2', 'is set twice'],
    ['active = true AND qty = 2', 'with commas'],
    ['scores[0] = 1', 'a whole column'],
    ['qty = 2147483647 + 1', 'out of range'],
    ['qty = name', 'expected an int'],
    ['tags = {null}', 'cannot hold null'],
    ["home = {city: 'a', CITY: 'b'}", 'given twice'],
  ])('of the assignment %j says %j', (set, message) => {
    expect(refusal({ set })).toEqual({
      code: 'invalid_expression',
      path: 'set',
      message: expect.stringContaining(message),
    });
  });

  test.each([
    ['prise > 1', 'did you mean "price"?'],
    ['"USERID" = 1', 'did you mean "userId"?'],
    ['name = "Doyle"', 'single quotes'],
  ])('of the unknown column in %j says %j', (where, message) => {
    const expected = { code: 'unknown_column', message: expect.stringContaining(message) };
    expect(refusal({ where })).toMatchObject(expected);
  });

  test.each([
    ['qty = :q', {}, 'params.q'],
    ['qty = :toString', {}, 'params.toString'],
    ['qty = :q', { q: 1, spare: 2 }, 'params.spare'],
    ["name = ':q'", { q: 1 }, 'params.q'],
    ['qty = :q', { q: 1.5 }, 'params.q'],
    ['qty IN :q', { q: 1 }, 'params.q'],
    ['qty IN :q', { q: [1, 'x'] }, 'params.q[1]'],
  ])('of %j with %j names %s', (where, params, path) => {
    expect(refusal({ where, params })).toMatchObject({ code: 'invalid_expression', path });
  });

  test('keeps a counter from being set', () => {
    const counters = tableOf([['hits', 'counter']]);
    expect(refusal({ set: 'hits = hits + 1' }, counters).message).toContain('is a counter');
  });

  test('keeps a column named infinity from being read as the number', () => {
    const table = tableOf([['infinity', 'int']]);
    expect(refusal({ where: 'infinity > 5' }, table).message).toContain('double quotes');
  });
});

describe('the limits', () => {
  const repeat = (count, item, joint) =>
    Array.from({ length: count }, (_, i) => item(i)).join(joint);

  test('let 100,000 uuids be written out', () => {
    const uuid = (i) => `00000000-0000-4000-8000-${String(i).padStart(12, '0')}`;
    expect(matches(`ref IN (${repeat(100_000, uuid, ', ')})`, { ref: uuid(99_999) })).toBe(true);
  });

  test('let IN take its most values, and no more', () => {
    const q = Array.from({ length: limits.MAX_IN_VALUES }, (_, i) => i);
    expect(matches('qty IN :q', { qty: 999_999 }, { q })).toBe(true);
    expect(refusal({ where: 'qty IN :q', params: { q: [...q, 0] } }).code).toBe('too_large');
  });

  test('let AND and OR chains be long', () => {
    const chain = (test, joint) => repeat(50_000, (i) => `qty ${test} ${i}`, joint);
    expect(matches(chain('=', ' OR '), { qty: 49_999 })).toBe(true);
    expect(matches(chain('!=', ' AND '), { qty: 49_999 })).toBe(false);
  });

  test('let brackets nest to the limit', () => {
    const depth = limits.MAX_NESTING;
    expect(matches(`${'('.repeat(depth)}qty = 1${')'.repeat(depth)}`, { qty: 1 })).toBe(true);
  });

  test.each(['(', '[', '{', 'lower(', 'scores[', 'qty IN (', 'NOT ', '- ', 'qty + ', 'home.'])(
    'refuse %j repeated 100,000 times',
    (piece) => {
      expect(refusal({ where: `${piece.repeat(100_000)}qty` }).message).toContain('200 deep');
    },
  );

  test('refuse a long text', () => {
    expect(refusal({ where: ' '.repeat(limits.MAX_LENGTH + 1) }).code).toBe('too_large');
  });

  test('refuse a short text that would grow without bound', () => {
    const nested = `${'('.repeat(60)}active${' BETWEEN active AND active)'.repeat(60)}`;
    expect(refusal({ where: nested }).code).toBe('too_large');
    const where = repeat(5000, () => 'name = :big', ' AND ');
    expect(refusal({ where, params: { big: 'x'.repeat(1_000_000) } }).code).toBe('too_large');
    expect(refusal({ where: 'amount = 1e999999999 + 1' }).message).toContain('digits');
  });

  test('refuse a long LIKE pattern', () => {
    const params = { p: '_'.repeat(limits.MAX_PATTERN_BYTES + 1) };
    expect(refusal({ where: 'name LIKE :p', params }).message).toContain('at most');
  });
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ValueError } from '../../src/cql/value-error.js';
import { assigned } from './sample-table.js';

test.each<[string, object, unknown, object?]>([
  ["name = 'Sir ' || name", { name: 'Arthur' }, 'Sir Arthur'],
  ['data = data || 0x02', { data: '0x01' }, '0x0102'],
  ['name = null', { name: 'a' }, null],
  ['tags = :tags', { tags: ['a'] }, null, { tags: null }],
  ['qty = qty + 1', {}, null],
  ['qty = coalesce(qty, 0) + 1', {}, 1],
  ['qty = qty / 2', { qty: -8 }, -4],
  ['qty = qty % 3', { qty: -7 }, -1],
  ['qty = qty * 1.5', { qty: 2 }, 3],
  ['qty = round(qty / 2)', { qty: -7 }, -4],
  ['qty = floor(qty / 3)', { qty: -7 }, -3],
  ['qty = round(:n, qty)', { qty: 1 }, null, { n: null }],
  ['qty = round(qty, -2)', { qty: 1250 }, 1300],
  ['big = big * 2 - big', { big: '9223372036854775807' }, '9223372036854775807'],
  ['big = big + :n', { big: 1 }, '9007199254740994', { n: '9007199254740993' }],
  ['huge = huge * huge', { huge: '-100000000000000000000' }, `1${'0'.repeat(40)}`],
  ['amount = amount + 0.2', { amount: '0.10' }, '0.30'],
  ['amount = amount / 8', { amount: '1' }, '0.125'],
  ['amount = amount / 2', { amount: '10.00' }, '5.00'],
  ['amount = amount / 3', { amount: '2' }, `0.${'6'.repeat(34)}7`],
  ['amount = round(amount * 1.1, 2)', { amount: '19.95' }, '21.95'],
  ['amount = price', { price: 0.1 }, '0.1'],
  ['price = price * 2', { price: 11.33 }, 22.66],
  ['price = round(price, 1)', { price: 11.35 }, 11.4],
  ['ratio = ratio + 0.2', { ratio: 0.1 }, 0.1 + 0.2],
  ['ratio = ratio * 2', { ratio: 'Infinity' }, 'Infinity'],
  ['active = (qty > 1 AND qty < 3)', { qty: 2 }, true],
  ['ts = now()', {}, '2026-03-31T12:00:00.000Z'],
  ['ts = 1mo1d + ts', { ts: '2024-01-31' }, '2024-03-01T00:00:00.000Z'],
  ['day = day - 18mo', { day: '0002-08-31' }, '0001-02-28'],
  ['day = ts', { ts: '1969-12-31T23:00:00Z' }, '1969-12-31'],
  ['span = -(span + 1d) * 2', { span: '1h' }, '-2d2h'],
  ["tags = tags + ['x']", {}, ['x']],
  ["tags = tags + {'b', name}", { tags: ['c', 'b'], name: 'a' }, ['a', 'b', 'c']],
  ['tags = tags + :more', { tags: ['a'] }, ['a'], { more: null }],
  ["tags = tags - {'a'}", { tags: ['a'] }, null],
  ['tags = {}', { tags: ['a'] }, null],
  ['scores = [3] + scores + [1]', { scores: [1] }, [3, 1, 1]],
  ['scores = scores - [1]', { scores: [1, 2, 1] }, [2]],
  ['scores = fixed', { fixed: [] }, null],
  ['fixed = fixed - [1]', { fixed: [1] }, []],
  ["attrs = attrs + {'a': attrs['a'] + 1, 'c':3}", { attrs: { a: 1, b: 2 } }, { a: 2, b: 2, c: 3 }],
  ["attrs = attrs - {'a'}", { attrs: { a: 1, b: 2 } }, { b: 2 }],
  ['attrs = attrs - :keys', { attrs: { a: 1 } }, null, { keys: ['a'] }],
  ['pair = (qty, null)', { qty: 1 }, [1, null]],
  ["home = {zip: home.zip, 'city': 'Oslo'}", { home: { zip: 1 } }, { city: 'Oslo', zip: 1 }],
  ['home = {city: null}', {}, null],
])('%s on %j gives %j', (set, row, expected, params?) => {
  expect(assigned(set, row, params)).toEqual([expected]);
});

test('every assignment reads the row as it was', () => {
  expect(assigned('qty = big, big = qty', { qty: 1, big: 2 })).toEqual([2, '1']);
});

test.each<[string, object, string]>([
  ['qty = qty + 1', { qty: 2147483647 }, '2147483648 is out of range for an int'],
  ['tiny = -tiny', { tiny: -128 }, 'out of range for a tinyint'],
  ['big = big - 1', { big: '-9223372036854775808' }, 'out of range for a bigint'],
  ['qty = qty / 2', { qty: 7 }, '3.5 is not an int'],
  ['huge = huge / 3', { huge: '1e60' }, 'is not a varint'],
  ['qty = price', { price: 'NaN' }, 'NaN is not an int'],
  ['qty = 1 % qty', { qty: 0 }, 'division by zero'],
  ['price = 1 / price', { price: 0 }, 'division by zero'],
  ['price = price * 10', { price: 3e38 }, 'out of range for a float'],
  ['price = ratio', { ratio: 1e300 }, 'out of range for a float'],
  ['amount = amount + 1', { amount: '1e999999999' }, 'limited to numbers of 10000 digits'],
  ['code = name', { name: 'é' }, 'ascii'],
  ['tags = tags + [name]', {}, 'cannot hold null'],
  ['ts = ts + 1y', { ts: '9223372036854775807' }, 'out of range for a timestamp'],
  ['day = day + span', { day: '2026-01-01', span: '1h' }, 'too fine for a date'],
])('%s fails on %j', (set, row, message) => {
  expect(() => assigned(set, row)).toThrow(ValueError);
  expect(() => assigned(set, row)).toThrow(message);
});

test('integer arithmetic agrees with BigInt at every width', () => {
  const integer = fc.nat(90).chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits)));
  const property = fc.property(integer, integer, (a, b) => {
    const run = (set) => assigned(set, { huge: String(a) }, { b: String(b) })[0];
    expect(run('huge = huge * :b - huge + :b')).toBe(String(a * b - a + b));
    if (b !== 0n) expect(run('huge = (huge - huge % :b) / :b')).toBe(String(a / b));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

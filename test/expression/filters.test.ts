import { describe, expect, test } from 'vitest';
import { conjuncts, columnReads } from '../../src/expression/expression.js';
import { check, matches, normal, truthOf } from './sample-table.js';

const EMPTY = Buffer.alloc(0);
const UUID = 'a3bb189e-8bf9-4888-9912-ace4e6543002';
/** 2022-02-22T19:22:22Z, the example of RFC 9562. */
const EVENT = 'c232ab00-9414-11ec-b3c8-9f6bdeced846';
const WRITTEN = { 'writetime(name)': '1767225600000001' };

const CASES: [string, object, boolean | null, object?][] = [
  ['price != 5', {}, null],
  ['price <> 5', { price: 6 }, true],
  ['price == 11.33', { price: 11.33 }, true],
  ['11.33 >= price', { price: 11.33 }, true],
  ['price * 2 = 22.66', { price: 11.33 }, true],
  ['price = 11 + 0.33', { price: 11.33 }, true],
  ['price = NaN', { price: 'NaN' }, true],
  ['ratio > -Infinity', { ratio: -1e308 }, true],
  ['qty = :q', { qty: 1 }, null, { q: null }],
  ['qty = 1 or price = 1', { qty: 1 }, true],
  ['qty = 2 or price = 1', { qty: 1 }, null],
  ['qty = 2 And price = 1', { qty: 1 }, false],
  ['qty = 1 OR qty = 2 AND qty = 3', { qty: 1 }, true],
  ['NOT qty = 1 AND qty = 2', { qty: 1 }, false],
  ['qty NOT IN (1, null)', { qty: 2 }, null],
  ['qty NOT IN :q', { qty: 1 }, false, { q: [1, null] }],
  ['qty IN (:a, :b)', { qty: 2 }, true, { a: 1, b: 2 }],
  ['qty IN :q', {}, false, { q: [] }],
  ['qty IN (big, 7)', { qty: 3, big: 3 }, true],
  ["'x' IN (name, code)", { code: 'x' }, true],
  ['amount IN (1.0, 2, 3, 4, 5, 6, 7, 8, 9)', { amount: '1.00' }, true],
  ['qty NOT BETWEEN 1 AND 3', { qty: 3 }, false],
  ['qty IS NULL AND name IS NOT NULL', { name: '' }, true],
  [':q IS NULL OR qty = :q', { qty: 1 }, true, { q: null }],
  ['active', { active: true }, true],
  ['NOT active', {}, null],
  ["name = 'it''s; -- /* //'", { name: "it's; -- /* //" }, true],
  ["name < '\u{1F600}'", { name: '\uFFFD' }, true],
  ['name = code', { name: 'a', code: 'a' }, true],
  ['USERID = 1 AND "userId" = 1 AND `userid` = 1', { userId: 1 }, true],
  ['order = 1 AND "odd ""name""" = 2', { order: 1, 'odd "name"': 2 }, true],
  ['__proto__ = :__proto__', { ['__proto__']: 1 }, true, { ['__proto__']: 1 }],
  [`ref = ${UUID.toUpperCase()}`, { ref: UUID }, true],
  [`event IN (${EVENT})`, { event: EVENT }, true],
  ['data = 0xCAFE AND length(data) = 2', { data: '0xcafe' }, true],
  ["ip = '::1' AND clock < '09:30'", { ip: '0:0:0:0:0:0:0:1', clock: '09:00' }, true],
  ['span = 18mo', { span: '1y6mo' }, true],
  ['big = 9223372036854775807', { big: '9223372036854775806' }, false],
  ['big + 1 > big', { big: '9223372036854775807' }, true],
  ['qty * 1.1 = 3.3', { qty: 3 }, true],
  ['qty + tiny > 2.5', { qty: 2, tiny: 1 }, true],
  ['qty / 2 = 3.5 AND qty % 2 = 1', { qty: 7 }, true],
  ['qty - -1 = 8 AND qty-1 = 6 AND -qty = -7 AND qty * .5 = 03.5', { qty: 7 }, true],
  ['qty != 0 AND 1 / qty > 0', { qty: 0 }, false],
  [
    'qty < big AND big < amount AND amount < price',
    { qty: 1, big: 2, amount: 2.5, price: 3 },
    true,
  ],
  ['qty < -2147483648 AND qty IS NOT NULL AND qty < big', { qty: EMPTY, big: -1 }, true],
  ['qty + 1 IS NULL AND ts + 1d IS NULL', { qty: EMPTY, ts: EMPTY }, true],
  ["ts < '2026-01-01'", { ts: '2025-12-31T23:59:59.999Z' }, true],
  ['ts = now() - 1mo', { ts: '2026-02-28T12:00:00Z' }, true],
  ['ts = now() - 1h30m', { ts: '2026-03-31T10:30:00Z' }, true],
  ['ts = now() - :age', { ts: '2026-03-30T12:00:00Z' }, true, { age: '1d' }],
  ['ts = now() - :days * 1d', { ts: '2026-03-29T12:00:00Z' }, true, { days: 2 }],
  ["ts + span = '1969-02-28'", { ts: '1968-02-29', span: '1y' }, true],
  ['day < now() - 90d', { day: '2025-12-30' }, true],
  ['day < now() - 90d', { day: '2025-12-31' }, false],
  ['day = now()', { day: '2026-03-31' }, true],
  ['day < ts', { day: '2026-03-31', ts: '2026-03-31T00:00:01Z' }, true],
  ['event < now() - 90d', { event: EVENT }, true],
  ["event = '2022-02-22T19:22:22Z'", { event: EVENT }, true],
  ["event > '2022-02-22T19:22:22Z'", { event: EVENT }, false],
  ["event < '2022-02-22T19:22:22Z'", { event: EVENT }, false],
  ["event > '0001-01-01' AND event + 1d > ts", { event: EVENT, ts: '2022-02-23' }, true],
  ["writetime(name) > '2026-01-01'", WRITTEN, true],
  ["writetime(name) = '2026-01-01T00:00:00.000001Z'", WRITTEN, true],
  ['writetime(name) = 1767225600000001 AND writetime(name) < 1767225600001', WRITTEN, true],
  [
    'writetime(name) > ts AND writetime(name) < now() - 89d',
    { ...WRITTEN, ts: '2026-01-01' },
    true,
  ],
  ["writetime(tags) = '1970-01-01T00:00:00.002Z'", { 'writetime(tags)': [1, 2000, null] }, true],
  ['ttl(tags) = 9 AND ttl(name) IS NULL', { 'ttl(tags)': [null, 9, 3] }, true],
  ['ttl(home) IS NULL', { 'ttl(home)': [null, null] }, true],
  ["lower(name) = 'é ' AND UPPER(trim(name)) = 'É'", { name: 'É ' }, true],
  ['length(name) = 2 AND length(attrs) = 1', { name: '\u{1F600}é', attrs: { a: 1 } }, true],
  ['coalesce(qty, big, 0) = 0', {}, true],
  ["name || '!' = 'a!'", {}, null],
  ["name LIKE 'a\\%_' AND name NOT LIKE 'A%'", { name: 'a%\u{1F600}' }, true],
  ['name LIKE code', { name: 'abc', code: '%b_' }, true],
  ["tags CONTAINS 'a' AND tags NOT CONTAINS 'b'", { tags: ['a'] }, true],
  ["tags NOT CONTAINS 'b'", {}, null],
  [
    'tags CONTAINS key AND attrs CONTAINS KEY key',
    { tags: ['a'], attrs: { a: 1 }, key: 'a' },
    true,
  ],
  ["attrs CONTAINS 1 AND attrs['a'] = 1 AND attrs['b'] IS NULL", { attrs: { a: 1 } }, true],
  ["tags = {'b', 'a', 'b'} AND tags = ['b', 'a']", { tags: ['a', 'b'] }, true],
  ['tags = [] AND attrs = {} AND scores IN ([], [1])', {}, true],
  ['tags != :none', { tags: ['a'] }, true, { none: [] }],
  ['fixed = []', {}, null],
  ['fixed = [] AND fixed < [0]', { fixed: [] }, true],
  ['scores[1] = 6 AND scores[2] IS NULL', { scores: [5, 6] }, true],
  ["pair = (1, 'a') AND pair[1] = 'a'", { pair: [1, 'a'] }, true],
  ["home.CITY = 'Oslo' AND home = {city: 'Oslo'}", { home: { city: 'Oslo' } }, true],
  ['embedding = [0.1, 2] AND embedding[0] = 0.1', { embedding: [0.1, 2] }, true],
  ["(id, year) IN (('a', 1), ('b', 2))", { id: 'a', year: 2 }, false],
  ['(id, year) IN :keys', { id: 'a', year: 2 }, true, { keys: [['a', 2]] }],
  ['(qty, big) <= (1, 2)', { qty: 1, big: 2 }, true],
  ['(qty, big) < (1, 2)', { big: 0 }, null],
];

describe('a filter', () => {
  test.each(CASES)('%s on %j is %s', (where, row, expected, params?) => {
    expect(truthOf(where, row, params)).toBe(expected);
  });

  test.each(CASES)('%s means the same once printed', (where, row, expected, params?) => {
    expect(matches(normal(where, params), row)).toBe(expected === true);
  });
});

describe('the normal form', () => {
  test.each([
    ['1890 > year', 'year < 1890'],
    ['NOT (year < 1800 + 90)', 'year >= 1890'],
    ["id = 'a' AND (year BETWEEN 1 AND 2)", "id = 'a' AND year >= 1 AND year <= 2"],
    ['year = 1 OR qty = 1 OR (year IN (2, 3) OR 4 = year)', 'year IN (1, 2, 3, 4) OR qty = 1'],
    ['year IN (1, null)', 'year IN (1)'],
    ['ts < now() - 90d', "ts < '2025-12-31T12:00:00.000Z'"],
    ['day < now() - 90d', "day < '2025-12-31'"],
    ["event < '2022-02-22T19:22:22Z'", 'event < c232ab00-9414-11ec-8080-808080808080'],
    ["event <= '2022-02-22T19:22:22Z'", 'event <= c232d20f-9414-11ec-7f7f-7f7f7f7f7f7f'],
    ['1 < 1.5 OR qty = 1', 'true'],
    ['year IN ()', 'false'],
    ['(qty + 1) * 2 > qty - (big - 1)', '(qty + 1) * 2 > qty - (big - 1)'],
  ])('of %s is %s', (where, expected) => {
    expect(normal(where)).toBe(expected);
  });

  test("has a bare column on the left and a constant of the column's own type on the right", () => {
    const where =
      "4 / 2 < tiny AND code = lower('A') AND day > now() AND price = 1 AND event < now()";
    const parts: any[] = conjuncts(check({ where }).where!);
    expect(parts).toHaveLength(5);
    for (const { kind, left, right } of parts) {
      expect([kind, left.kind, right.kind]).toEqual(['compare', 'column', 'constant']);
      expect(right.type).toEqual(left.column.type);
    }
  });

  test('names each read once', () => {
    const { where } = check({ where: 'qty > 1 AND ttl(qty) > qty AND writetime(name) < now()' });
    const reads = columnReads(where!).map((read) => `${read.of} ${read.column.name}`);
    expect(reads).toEqual(['value qty', 'ttl qty', 'writetime name']);
  });

  test('prints only the start of a long IN list', () => {
    const q = Array.from({ length: 1000 }, (_, i) => i);
    expect(normal('qty IN :q', { q })).toMatch(/^qty IN \(0, 1, .*, 19, … 980 more\)$/);
  });
});

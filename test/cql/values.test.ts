import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseJson, stringifyJson } from '../../src/contract/json.js';
import { comparator } from '../../src/cql/compare.js';
import { joinCell, splitCell } from '../../src/cql/composites.js';
import { formatScalar, parseScalar } from '../../src/cql/scalars.js';
import { ValueError } from '../../src/cql/value-error.js';
import { fromJson, toJson } from '../../src/cql/values.js';
import { cellsOf, SCALAR_KINDS, typeNames, typeOf } from './arbitraries.js';

const read = (type: string, json: string) => fromJson(typeOf(type), parseJson(json))!;
const rewrite = (type: string, json: string) =>
  stringifyJson(toJson(typeOf(type), read(type, json)));
const EMPTY = Buffer.alloc(0);

describe('docs/values.md', () => {
  const page = readFileSync(new URL('../../docs/values.md', import.meta.url), 'utf8');
  const examples = (heading: string) => {
    const section = page.split(/^## /m).find((part) => part.startsWith(heading))!;
    return [...section.matchAll(/^\| `(.+?)` +\| `(.+?)` +\| `(.+?)` +\|$/gm)].map((row) =>
      row.slice(1),
    );
  };

  it.each(examples('Examples'))('a %s given as %s comes back as %s', (type, given, written) => {
    expect(rewrite(type, given)).toBe(written);
  });

  it.each(examples('Refusals'))('a %s given as %s is refused', (type, given, message) => {
    expect(() => read(type, given)).toThrow(new ValueError(message));
  });
});

describe('a value', () => {
  it('keeps its bytes on the way through JSON text, whatever its type', () => {
    const values = typeNames.chain((name) => fc.tuple(fc.constant(name), cellsOf(typeOf(name))));
    fc.assert(
      fc.property(values, ([name, cell]) =>
        read(name, stringifyJson(toJson(typeOf(name), cell))).equals(cell),
      ),
      { seed: 1, numRuns: 1500 },
    );
  });

  it.each(SCALAR_KINDS)('of type %s keeps its bytes on the way through its text', (kind) => {
    fc.assert(
      fc.property(cellsOf({ kind }), (cell) =>
        parseScalar(kind, formatScalar(kind, cell)).equals(cell),
      ),
      { seed: 2, numRuns: 500 },
    );
  });

  it('is either read or refused with a ValueError, whatever JSON it is', () => {
    const nearMisses = fc.string({ unit: fc.constantFrom(...'0019-+.:eTZPdx ') });
    fc.assert(
      fc.property(typeNames, fc.oneof(fc.jsonValue(), nearMisses), (name, json) => {
        try {
          rewrite(name, JSON.stringify(json));
        } catch (error) {
          expect(error).toBeInstanceOf(ValueError);
        }
      }),
      { seed: 3, numRuns: 3000 },
    );
  });

  it.each([
    ['tinyint', '128'],
    ['smallint', '-32769'],
    ['int', '2147483648'],
    ['int', '1e999999999'],
    ['int', '1e-999999999'],
    ['int', '"-"'],
    ['int', '" 1"'],
    ['int', '"0x10"'],
    ['int', 'true'],
    ['bigint', '9223372036854775808'],
    ['bigint', '-9223372036854775809'],
    ['varint', '1e999999999'],
    ['decimal', '1e9999999999'],
    ['decimal', '"NaN"'],
    ['double', '1e999999999'],
    ['double', '1e-400'],
    ['float', '"1,5"'],
    ['boolean', '1'],
    ['text', '"\\ud83d"'],
    ['ascii', '"\\u0080"'],
    ['blob', '"0xabc"'],
    ['blob', '"cafe"'],
    ['timestamp', '"2026-02-30T00:00:00Z"'],
    ['timestamp', '"2026-01-01T24:00:00Z"'],
    ['timestamp', '"2026-01-01T23:59:60Z"'],
    ['timestamp', '"2026-01-01T00:00:00+25:00"'],
    ['timestamp', '"+275760-09-13T00:00:00.001Z"'],
    ['timestamp', '1.5'],
    ['date', '"1900-02-29"'],
    ['date', '"2026-13-01"'],
    ['date', '"+5881580-07-12"'],
    ['time', '"00:00:00.0000000001"'],
    ['duration', '"1d-2h"'],
    ['duration', '"1h1d"'],
    ['duration', '"PT"'],
    ['duration', '"2147483648d"'],
    ['inet', '"1.2.3"'],
    ['inet', '"fe80::1%eth0"'],
    ['uuid', '"123e4567e89b42d3a456426614174000"'],
    ['map<int, int>', '{"1":null}'],
    ['map<frozen<list<int>>, int>', '{"null":1}'],
    ['map<frozen<list<int>>, int>', '{"[1":1}'],
    ['map<text, int>', '1.0'],
    ['vector<float, 2>', '[1]'],
    ['settings', '{"theme":"a","THEME":"b"}'],
  ])('does not fit a %s as %s', (type, json) => {
    expect(() => read(type, json)).toThrow(ValueError);
  });
});

describe('a zero-length cell', () => {
  const others = SCALAR_KINDS.filter((kind) => !['text', 'ascii', 'blob'].includes(kind));

  it.each([...others, 'frozen<list<int>>', 'tuple<int>', 'settings', 'vector<int, 2>'])(
    'of type %s is written as "", sorts first, and cannot be sent',
    (name) => {
      const type = typeOf(name);
      const [cell] = fc.sample(cellsOf(type), { seed: 4, numRuns: 1 });
      expect(toJson(type, EMPTY)).toBe('');
      expect(comparator(type)(EMPTY, cell)).toBeLessThan(0);
      expect(comparator(type)(EMPTY, EMPTY)).toBe(0);
      expect(() => fromJson(type, '')).toThrow(ValueError);
    },
  );

  it('is not null, in a collection either', () => {
    const type = typeOf('tuple<int, int>');
    expect(toJson(type, joinCell(type, [EMPTY, null]))).toEqual(['', null]);
  });
});

describe('a float', () => {
  const float = (text: string) => parseScalar('float', text).readFloatBE();

  it('is the nearest to its text, also where the nearest double is a tie', () => {
    expect(float('16777217')).toBe(16777216);
    expect(float('16777217.0000000000000001')).toBe(16777218);
    expect(float('-16777218.9999999999999999')).toBe(-16777218);
    expect(float('340282356779733661637539395458142568447')).toBe(Math.fround(3.4028235e38));
    expect(() => float('340282356779733661637539395458142568448')).toThrow('too large');
  });

  it('is written with the fewest digits', () => {
    const decimals = fc.tuple(
      fc.integer({ min: 1, max: 999_999 }),
      fc.integer({ min: -30, max: 30 }),
    );
    fc.assert(
      fc.property(decimals, (parts) => {
        const text = parts.join('e');
        return formatScalar('float', parseScalar('float', text)) === String(Number(text));
      }),
      { seed: 5, numRuns: 3000 },
    );
    expect(formatScalar('float', parseScalar('float', String(2 ** 87)))).toBe('1.5474251e+26');
  });
});

it('writes timestamps as Date does, over all of its range', () => {
  fc.assert(
    fc.property(fc.date({ noInvalidDate: true }), (date) => {
      const cell = parseScalar('timestamp', date.toISOString());
      expect(cell.readBigInt64BE()).toBe(BigInt(date.getTime()));
      expect(formatScalar('timestamp', cell)).toBe(date.toISOString());
    }),
    { seed: 6, numRuns: 2000 },
  );
});

it('compares decimals by value, however large their exponents', () => {
  const compare = (a: string, b: string) =>
    comparator({ kind: 'decimal' })(read('decimal', a), read('decimal', b));
  expect([compare('1.50', '1.5'), compare('-1.0', '-1'), compare('0e9', '0.00')]).toEqual([
    0, 0, 0,
  ]);
  expect(compare('1e999999999', '9e999999998')).toBeGreaterThan(0);
  expect(compare('-1e-999999999', '0')).toBeLessThan(0);
});

it('ties only equal durations', () => {
  const compare = (a: string, b: string) =>
    comparator({ kind: 'duration' })(parseScalar('duration', a), parseScalar('duration', b));
  expect(compare('1y', '12mo')).toBe(0);
  expect(compare('1d', '24h')).not.toBe(0);
});

it('keeps the later value when a map is joined from equal keys', () => {
  const type = typeOf('map<int, int>');
  const parts = [2, 20, 1, 10, 2, 21].map((n) => read('int', String(n)));
  expect(toJson(type, joinCell(type, parts))).toEqual({ 1: 10, 2: 21 });
});

it('reads a value from before its user type gained fields', () => {
  const old = Buffer.from('0000000161', 'hex');
  expect(splitCell(typeOf('settings'), old)).toEqual([Buffer.from('a'), null, null]);
  expect(comparator(typeOf('settings'))(old, read('settings', '{"theme":"a"}'))).toBe(0);
});

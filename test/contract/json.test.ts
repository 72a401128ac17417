import fc from 'fast-check';
import { expect, it } from 'vitest';
import { JsonNumber, parseJson, stringifyJson } from '../../src/contract/json.js';

it('keeps the text of every number that a double would change', () => {
  const text = '[1,0.1,-0,1.50,1e3,9223372036854775807,1e999999999]';
  const kept = ['1.50', '1e3', '9223372036854775807', '1e999999999'].map((t) => new JsonNumber(t));
  expect(parseJson(text)).toStrictEqual([1, 0.1, -0, ...kept]);
  expect(stringifyJson(parseJson(text))).toBe(text);
});

it('keeps __proto__ as an ordinary key', () => {
  const text = '{"__proto__":{"a":1},"constructor":2,"toJSON":3}';
  expect(Object.getPrototypeOf(parseJson(text))).toBe(Object.prototype);
  expect(stringifyJson(parseJson(text))).toBe(text);
});

it('reads and writes what the built-in functions do', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
      const text = JSON.stringify(value);
      expect(stringifyJson(parseJson(JSON.stringify(value, null, '\t')))).toBe(text);
    }),
    { seed: 1, numRuns: 500 },
  );
  const odd = { a: undefined, b: [undefined, NaN], c: new Date(0), d: () => 1 };
  expect(stringifyJson(odd)).toBe(JSON.stringify(odd));
});

it('accepts exactly the texts that JSON.parse does', () => {
  const pieces = fc.constantFrom(...'[]{},:"\\ \n-+.01eu', 'null', '"a"', 'tru');
  const accepts = (parse: (text: string) => unknown, text: string) => {
    try {
      parse(text);
      return true;
    } catch {
      return false;
    }
  };
  fc.assert(
    fc.property(
      fc.string({ unit: pieces, maxLength: 5 }),
      (text) => accepts(parseJson, text) === accepts(JSON.parse, text),
    ),
    { seed: 2, numRuns: 10_000 },
  );
});

it('skips a byte order mark', () => {
  expect(parseJson('\ufeff{}')).toEqual({});
});

it.each([
  ['', 'expected a value but found the end, at character 1'],
  ['{"a":1,"\\u0061":2}', 'the key "a" is repeated, at character 8'],
  ['{\n  "a": 1,\n}', 'expected a key in double quotes but found "}", at line 3, character 1'],
  ['["C:\\data"]', 'a backslash starts no valid escape, at character 5'],
  ['["a', 'a string is never closed, at character 2'],
  ['[1] 2', 'expected the end but found "2", at character 5'],
])('says what is wrong with %j, and where', (text, message) => {
  expect(() => parseJson(text)).toThrow(expect.objectContaining({ code: 'invalid_json', message }));
});

it('refuses deep nesting before the stack runs out', () => {
  expect(() => parseJson('['.repeat(100_000))).toThrow('values nest more than 256 deep');
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseType, typeName } from '../../src/cql/type-names.js';
import { typeNames, typeOf } from './arbitraries.js';

it('writes a type as it was read', () => {
  fc.assert(
    fc.property(typeNames, (name) => typeName(typeOf(name)) === name),
    { seed: 1, numRuns: 300 },
  );
});

it.each([
  ['varchar', 'text'],
  ['MAP < Text , INT >', 'map<text, int>'],
  ['frozen<vector<float, 3>>', 'vector<float, 3>'],
  ['frozen<list<set<int>>>', 'frozen<list<frozen<set<int>>>>'],
  ['list<tuple<settings>>', 'list<frozen<tuple<frozen<settings>>>>'],
  ['shop.settings', 'settings'],
  ["list<'org.example.Point(a=>b, c)'>", 'list<blob>'],
])('reads %s as %s', (written, name) => {
  expect(typeName(typeOf(written))).toBe(name);
});

it('takes a quoted name for a user type, whatever is in it', () => {
  const fields = () => [{ name: 'a', type: 'list<int>' }];
  expect(parseType('"a""<b>, c"', fields)).toEqual({
    kind: 'udt',
    name: 'a"<b>, c',
    frozen: false,
    fields: [{ name: 'a', type: { kind: 'list', element: { kind: 'int' }, frozen: true } }],
  });
  expect(typeName(parseType('"text"', fields))).toBe('"text"');
});

it.each(['', 'list<int', 'map<int>', 'vector<int, x>', 'int int', 'bag<int>'])(
  'refuses "%s"',
  (text) => {
    expect(() => typeOf(text)).toThrow(expect.objectContaining({ code: 'unsupported' }));
  },
);

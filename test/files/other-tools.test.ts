// These samples follow each tool's source. The end-to-end suite loads a file that cqlsh wrote.
import { expect, test } from 'vitest';
import { load, rowsOf, tableOf } from './load.js';

const raw = String.raw;
const pair = tableOf({ id: 'int', v: 'text' });

test('DSBulk’s CSV loads, with its escapes, booleans, blobs and nested JSON', async () => {
  const table = tableOf({
    id: 'int',
    t: 'text',
    ok: 'boolean',
    b: 'blob',
    d: 'double',
    m: 'map<int, blob>',
    u: 'settings',
  });
  const file = [
    'id,t,ok,b,d,m,u',
    raw`1,"say \"hi\", C:\\",1,cafe,1.0E7,"{\"1\":\"yv4=\"}","{\"theme\":\"a\\\"b\",\"fontSize\":null,\"tags\":[]}"`,
    raw`2,C:\\new,0,"",1.234,{},`,
    '3,"",,,NaN,,',
  ].join('\n');
  expect(await rowsOf(file, table, { source: 'dsbulk' })).toEqual([
    [
      1,
      'say "hi", C:\\',
      true,
      '0x71a7de',
      1e7,
      { 1: '0xcafe' },
      { theme: 'a"b', fontSize: null, tags: [] },
    ],
    [2, raw`C:\\new`, false, '0x', 1.234, {}, null],
    [3, '', null, null, 'NaN', null, null],
  ]);
});

test('Spark’s CSV loads with format.columns, and its empty parts are no error', async () => {
  const table = tableOf({ id: 'int', at: 'time', b: 'blob', t: 'text' });
  const format = { source: 'spark', columns: ['t', 'id', 'at', 'b'] };
  expect(await rowsOf(raw`"a\"b",1,41100000000001,[CA FE]`, table, format)).toEqual([
    [1, '11:25:00.000000001', '0xcafe', 'a"b'],
  ]);
  expect(await rowsOf('', table, format)).toEqual([]);
});

test('Spark’s JSON loads, with its tuples, times and map keys', async () => {
  const table = tableOf({
    id: 'bigint',
    at: 'time',
    b: 'blob',
    p: 'tuple<int, text>',
    m: 'map<timestamp, int>',
  });
  const file = '{"id":9007199254740993,"at":5,"b":"yv4=","p":{"1":"a"},"m":{"1000000":1}}';
  expect(await rowsOf(file, table, { source: 'spark' }, { name: 'part-0.json' })).toEqual([
    [
      '9007199254740993',
      '00:00:00.000000005',
      '0xcafe',
      [null, 'a'],
      { '1970-01-01T00:00:01.000Z': 1 },
    ],
  ]);
});

test('cqlsh’s literals load in the table’s column order, or in that of a header', async () => {
  const table = tableOf({ id: 'int', m: 'map<time, frozen<tuple<text, boolean>>>', u: 'settings' });
  const [map, udt] = [
    `"{11:25:00.000000000: ('it''s, )', None)}"`,
    `"{theme: , fontSize: 1, tags: {'a'}}"`,
  ];
  const rows = [
    [1, { '11:25:00.000000000': ["it's, )", null] }, { theme: null, fontSize: 1, tags: ['a'] }],
  ];
  expect(await rowsOf(`1,${map},${udt}\r\n`, table, { source: 'cqlsh' })).toEqual(rows);
  expect(await rowsOf(`u,id,m\r\n${udt},1,${map}\r\n`, table, { source: 'cqlsh' })).toEqual(rows);
  const { rejects } = await load('1,,"{fontSize: 1, theme: }"', table, { source: 'cqlsh' });
  expect(rejects[0].reason).toMatch(/expected the field theme/);
});

test.each([
  ['3.10 and later', [raw`1,C:\\\\new`, raw`2,a\\nb \"c\"`]],
  ['3.9 and earlier', [raw`1,"C:\\new"`, raw`2,"a\nb \"c\""`]],
])('cqlsh’s backslashes load as Python %s writes them', async (_, lines) => {
  expect(await rowsOf(lines.join('\r\n'), pair, { source: 'cqlsh' })).toEqual([
    [1, 'C:\\new'],
    [2, 'a\nb "c"'],
  ]);
});

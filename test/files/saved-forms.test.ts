import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { load, rowsOf, tableOf } from './load.js';

const books = tableOf({ book_id: 'text', name: 'text', year: 'int', price: 'float' });
const ROWS = [
  ['b1', 'Thérèse – “Raquin”', 1867, 1234.5],
  ['b2', 'a, "b"', 1890, 11.33],
  ['007', null, null, null],
];
const CSV =
  'book_id,name,year,price\nb1,Thérèse – “Raquin”,1867,1234.5\nb2,"a, ""b""",1890,11.33\n007,,,\n';
const SEMICOLONS =
  'book_id;name;year;price\nb1;Thérèse – “Raquin”;1.867;1.234,5\nb2;"a, ""b""";1890;11,33\n007;;;\n';
const OBJECTS = ROWS.map(([book_id, name, year, price]) => ({ book_id, name, year, price }));
const JSONL = OBJECTS.map((object) => `${JSON.stringify(object)}\n`).join('');

const utf16 = (text) => Buffer.from(text, 'utf16le');
const windows = (text) =>
  Buffer.from(text.replace('–', '\x96').replace('“', '\x93').replace('”', '\x94'), 'latin1');
const delimited = (delimiter) => CSV.replace(/,(?! )/g, delimiter);

const SAVED_AS = {
  'it is': (text) => text,
  'UTF-8 with a byte order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => utf16(`\ufeff${text}`),
  'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 without a mark': utf16,
  'Windows-1252': windows,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'CR CR LF': (text) => text.replaceAll('\n', '\r\r\n'),
  'lone CRs': (text) => text.replaceAll('\n', '\r'),
  'mixed line ends': (text) => text.replace('\n', '\r\n'),
  'no last line end': (text) => text.trimEnd(),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n \n\n')}`,
  gzip: (text) => gzipSync(text),
  'two gzip members': (text) =>
    Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))]),
  'gzip padded with zeros': (text) => Buffer.concat([gzipSync(text), Buffer.alloc(100)]),
  'gzipped UTF-16': (text) => gzipSync(utf16(`\ufeff${text}`)),
};

const FORMS = {
  tabs: delimited('\t'),
  bars: delimited('|'),
  'semicolons and decimal commas': SEMICOLONS,
  'a sep= line': `sep=^\r\n${delimited('^')}`,
  'a space after each comma': delimited(', '),
  'a space after each comma but before a quote': delimited(', ').replace(' "a', '"a'),
  'a title': `Books, as of today\n,,,\nExported by,name\n\n${CSV}`,
  'rows of delimiters': `${CSV},,,\n,,,\n`,
  'empty columns at the end': CSV.replaceAll('\n', ',,\n'),
  'a delimiter after each row but the header': CSV.replaceAll('\n', ',\n').replace(',\n', '\n'),
  'an empty column in front': CSV.replace(/^(?=.)/gm, ','),
  'other headings': CSV.replace(/.*/, ' Book ID ,NAME,Year,"price"'),
  'another order':
    'price,year,name,bookId\n1234.5,1867,Thérèse – “Raquin”,b1\n11.33,1890,"a, ""b""",b2\n,,,007',
  'every field quoted':
    '"book_id","name","year","price"\n"b1","Thérèse – “Raquin”","1867","1,234.50"\n"b2","a, ""b""","1890","11.33"\n"007","","",""\n"","","",""\n',
  'backslashed quotes': CSV.replace('""b""', '\\"b\\"'),
  'a JSON array': JSON.stringify(OBJECTS),
  'an indented JSON array': JSON.stringify(OBJECTS, null, 2),
  'indented JSON objects': OBJECTS.map((object) => JSON.stringify(object, null, 2)).join('\n'),
  'JSON with other keys and quoted numbers': JSONL.replaceAll('book_id', 'Book ID').replace(
    /:([\d.]+)/g,
    ':"$1"',
  ),
};

describe.each([1, undefined])('in pieces of %s bytes', (pieceBytes) => {
  test.each(Object.entries(SAVED_AS))('a file saved as %s gives the same rows', async (_, save) => {
    for (const text of [CSV, SEMICOLONS, JSONL]) {
      expect(await rowsOf(save(text), books, {}, { pieceBytes })).toEqual(ROWS);
    }
  });

  test.each(Object.entries(FORMS))('a file with %s gives the same rows', async (_, text) => {
    const { rows, rejects, records } = await load(text, books, {}, { pieceBytes });
    expect({ rows, rejects, records }).toEqual({ rows: ROWS, rejects: [], records: 3 });
  });
});

const pair = tableOf({ id: 'text', v: 'text' });

test('text is neither trimmed nor retyped', async () => {
  const values = [
    ' a ',
    '007',
    '1,5',
    'null',
    'TRUE',
    '5" disk',
    'C:\\new\\',
    '03/04/2026',
    '\ufeff',
  ];
  const file = `id; v\n${values.map((value) => `k;${value}\n`).join('')}`;
  expect(await rowsOf(file, pair)).toEqual(values.map((value) => ['k', value]));
});

test('nothing is null, "" is empty where the type has such a value, and a missing column is absent', async () => {
  const table = tableOf({
    id: 'int',
    t: 'text',
    b: 'blob',
    n: 'int',
    l: 'list<int>',
    other: 'int',
  });
  expect(await rowsOf('id,t,b,n,l\n1,,,,\n2,"","","",""', table)).toEqual([
    [1, null, null, null, null, undefined],
    [2, '', '0x', null, null, undefined],
  ]);
});

test('"" is null, with a warning, only while the whole file quotes all its text', async () => {
  const file = '"id","v"\n"a",""\n';
  const quoted = await load(file, pair);
  expect(quoted.rows).toEqual([['a', null]]);
  expect(quoted.warnings[0]).toMatch(/line 2.*format\.null/);
  expect((await rowsOf(file, pair, { null: '' }))[0]).toEqual(['a', '']);
  expect((await rowsOf(`${file}"b",\n`, pair, {}, { pieceBytes: 4 }))[0]).toEqual(['a', '']);
});

test('format.null names the unquoted text that means null', async () => {
  const rows = await rowsOf('id,v\na,NULL\nb,"NULL"\nc,', pair, { null: 'NULL' });
  expect(rows.map(([, value]) => value)).toEqual([null, 'NULL', '']);
});

test('format.columns names, renames and skips fields', async () => {
  const columns = ['v', '', 'id'];
  const expected = [['a', 'x']];
  expect(await rowsOf('x;1;a', pair, { columns })).toEqual(expected);
  expect(await rowsOf('V,notes,ID\nx,1,a', pair, { columns })).toEqual(expected);
  expect(await rowsOf('Wert,Nr,Name\nx,1,a', pair, { columns, header: true })).toEqual(expected);
});

test('a list of keys leaves the other columns unread', async () => {
  for (const file of [
    'book_id,price\nb1,"1,234"\nb2,x',
    '{"book_id":"b1","price":"1,234"}\n{"book_id":"b2","year":[]}',
  ]) {
    const rows = await rowsOf(file, books, {}, { keysOnly: true });
    expect(rows).toEqual(['b1', 'b2'].map((id) => [id, undefined, undefined, undefined]));
  }
});

test('columns that differ only in case, and one named __proto__, are told apart', async () => {
  const table = tableOf([
    ['a', 'int'],
    ['A', 'int'],
    ['__proto__', 'int'],
  ]);
  expect(await rowsOf('__proto__,A,a\n3,2,1', table)).toEqual([[1, 2, 3]]);
  expect(await rowsOf('{"__proto__":3,"A":2,"a":1}', table)).toEqual([[1, 2, 3]]);
});

test.each(['', '\ufeff', '\n\n', 'id,v\n', '[]', ' [\n]\n', gzipSync('')])(
  'the file %j has no rows',
  async (file) => {
    expect(await load(file, pair)).toMatchObject({ records: 0, pieces: [] });
  },
);

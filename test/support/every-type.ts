// The table `$ks.every_type`: a column of every type, and rows of the values at their edges.
// Counters are left out, since a table that has one can have nothing else.

/** A value as the API writes it, and the same value as a CQL literal. */
type Edge = readonly [json: unknown, cql: string];

const quoted = (...texts: string[]): Edge[] =>
  texts.map((text) => [text, `'${text.replaceAll("'", "''")}'`]);
const bare = (...values: unknown[]): Edge[] => values.map((value) => [value, String(value)]);

export const USER_TYPES: Record<string, { name: string; type: string }[]> = {
  settings: [
    { name: 'theme', type: 'text' },
    { name: 'fontSize', type: 'int' },
    { name: 'tags', type: 'frozen<set<text>>' },
  ],
  'Postal Address': [
    { name: '__proto__', type: 'text' },
    { name: 'at', type: 'frozen<tuple<double, double>>' },
    { name: 'settings', type: 'frozen<settings>' },
  ],
};

const column = (name: string, type: string, ...edges: Edge[]) => ({ name, type, edges });
const scalar = (type: string, ...edges: Edge[]) => column(`c_${type}`, type, ...edges);

/** Every column but the key, `id int`. Each `type` is as `system_schema` writes it. */
export const EVERY_TYPE_COLUMNS = [
  scalar('ascii', ...quoted('', 'plain', `it's "quoted", -- and; /* more */`)),
  scalar('text', ...quoted('', 'Ünï 日本 😀', 'two\nlines\r\n\tand a \\', ' null ', '\ufeffmark')),
  scalar('blob', ...bare('0x', '0x00', '0xff00cafe')),
  scalar('boolean', ...bare(false, true)),
  scalar('tinyint', ...bare(-128, 127, 0, -1)),
  scalar('smallint', ...bare(-32768, 32767, 0, -1)),
  scalar('int', ...bare(-2147483648, 2147483647, 0, -1)),
  scalar(
    'bigint',
    ...bare('-9223372036854775808', '9223372036854775807', '9007199254740993', '-1'),
  ),
  scalar('varint', ...bare('0', '127', '128', '-128', '-129', `-1${'0'.repeat(40)}`)),
  scalar('decimal', ...bare('1.50', '0.00', '-0.001', '1E-7', `${'9'.repeat(30)}.01`), [
    '1E+3',
    '1e3',
  ]),
  scalar('float', ...bare(0.1, 99.33, 3.4028235e38, 1e-45, 'NaN', '-Infinity'), [-0, '-0.0']),
  scalar('double', ...bare(0.1, Number.MAX_VALUE, 5e-324, 'NaN', 'Infinity'), [-0, '-0.0']),
  scalar(
    'timestamp',
    ['0001-01-01T00:00:00.000Z', '-62135596800000'],
    ['9999-12-31T23:59:59.999Z', '253402300799999'],
    ['1969-12-31T23:59:59.999Z', '-1'],
    ['2024-02-29T12:00:00.000Z', "'2024-02-29 13:00:00+0100'"],
    ['+275760-09-13T00:00:00.000Z', '8640000000000000'],
    ...bare('-9223372036854775808', '9223372036854775807'),
  ),
  scalar(
    'date',
    ...quoted('0001-01-01', '9999-12-31', '1969-12-31', '2000-02-29'),
    ['-5877641-06-23', "'0'"],
    ['+5881580-07-11', "'4294967295'"],
  ),
  scalar('time', ...quoted('00:00:00.000000000', '23:59:59.999999999', '08:12:54.120000000')),
  scalar(
    'duration',
    ['1y6mo', '18mo'],
    ...bare('0s', '-1mo2d3ns', '25h1m1s1ms1us1ns', '2147483647d'),
    ['2562047h47m16s854ms775us807ns', '9223372036854775807ns'],
  ),
  scalar(
    'uuid',
    ...bare(
      '00000000-0000-0000-0000-000000000000',
      'ffffffff-ffff-ffff-ffff-ffffffffffff',
      '123e4567-e89b-42d3-a456-426614174000',
    ),
  ),
  scalar(
    'timeuuid',
    ...bare(
      'ffffffff-0000-11ef-8080-808080808080',
      '00000000-0001-11ef-8080-808080808080',
      '00000000-0001-11ef-807f-7f7f7f7f7f7f',
    ),
  ),
  scalar('inet', ...quoted('0:200:0:7456::', '::', '::1', '1:0:0:2::3', '255.255.255.255')),
  column('c_list', 'list<int>', [[3, 1, 3], '[3, 1, 3]']),
  column('c_set', 'set<text>', [['', 'B', 'a'], "{'a', 'B', ''}"]),
  column('c_map', 'map<text, bigint>', [
    { ['__proto__']: '1', a: '-9223372036854775808' },
    "{'a': -9223372036854775808, '__proto__': 1}",
  ]),
  column('c_map_by_time', 'map<timestamp, boolean>', [
    { '1970-01-01T00:00:00.001Z': false, '1970-01-01T00:00:00.002Z': true },
    '{2: true, 1: false}',
  ]),
  column('c_map_by_tuple', 'map<frozen<tuple<int, text>>, blob>', [
    { '[-1,"a"]': '0x', '[1,null]': '0x01' },
    "{(1, null): 0x01, (-1, 'a'): 0x}",
  ]),
  column('c_frozen_list', 'frozen<list<text>>', [[], '[]'], [[''], "['']"]),
  column('c_frozen_set', 'frozen<set<double>>', [[], '{}'], [[-0, 0, 'NaN'], '{NaN, 0.0, -0.0}']),
  column(
    'c_frozen_map',
    'frozen<map<int, text>>',
    [{}, '{}'],
    [{ '-1': '', 2: 'b' }, "{2: 'b', -1: ''}"],
  ),
  column('c_nested', 'list<frozen<map<boolean, frozen<list<frozen<set<decimal>>>>>>>', [
    [{}, { false: [[], ['1.50', '1E+3']], true: [] }],
    '[{}, {true: [], false: [{}, {1e3, 1.50}]}]',
  ]),
  column(
    'c_tuple',
    'frozen<tuple<int, text, frozen<list<int>>>>',
    [[1, '', []], "(1, '', [])"],
    [[null, null, null], '(null, null, null)'],
  ),
  column('c_vector', 'vector<float, 3>', [[0.1, -2, 1e10], '[0.1, -2, 1e10]']),
  column('c_text_vector', 'vector<text, 2>', [
    ['a', 'x'.repeat(200)],
    `['a', '${'x'.repeat(200)}']`,
  ]),
  column(
    'c_udt',
    'settings',
    [
      { theme: 'dark', fontSize: 12, tags: ['a', 'b'] },
      `{theme: 'dark', "fontSize": 12, tags: {'b', 'a'}}`,
    ],
    [{ theme: '', fontSize: null, tags: null }, "{theme: ''}"],
  ),
  column(
    'c_frozen_udt',
    'frozen<"Postal Address">',
    [
      {
        ['__proto__']: '221B',
        at: [51.5, -0.16],
        settings: { theme: null, fontSize: 9, tags: [] },
      },
      `{"__proto__": '221B', at: (51.5, -0.16), settings: {"fontSize": 9, tags: {}}}`,
    ],
    [{ ['__proto__']: null, at: null, settings: null }, '{at: null}'],
  ),
];

export function describeEveryType(columns: typeof EVERY_TYPE_COLUMNS) {
  /** Run these in order. `$ks` stands for the keyspace. */
  const ddl: string[] = [
    ...Object.entries(USER_TYPES).map(
      ([name, fields]) =>
        `CREATE TYPE $ks."${name}" (${fields.map((f) => `"${f.name}" ${f.type}`).join(', ')})`,
    ),
    `CREATE TABLE $ks.every_type (id int PRIMARY KEY, ${columns
      .map(({ name, type }) => `${name} ${type}`)
      .join(', ')})`,
  ];

  const rowCount = Math.max(...columns.map(({ edges }) => edges.length)) + 1;

  /**
   * Row n holds each column's nth edge, or null where there is none, so the last row is all null.
   * Send `json` through `stringifyJson`: `JSON.stringify` drops the sign of -0.
   */
  const rows = Array.from({ length: rowCount }, (_, id) => {
    const json: Record<string, unknown> = { id };
    const cql: Record<string, string> = { id: String(id) };
    for (const { name, edges } of columns) {
      [json[name], cql[name]] = edges[id] ?? [null, 'null'];
    }
    const insert = `INSERT INTO $ks.every_type (${Object.keys(cql).join(', ')}) VALUES (${Object.values(cql).join(', ')})`;
    return { json, cql, insert };
  });
  return { EVERY_TYPE_DDL: ddl, EVERY_TYPE_ROWS: rows };
}

export const { EVERY_TYPE_DDL, EVERY_TYPE_ROWS } = describeEveryType(EVERY_TYPE_COLUMNS);

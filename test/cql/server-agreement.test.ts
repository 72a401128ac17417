import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Json, parseJson, stringifyJson } from '../../src/contract/json.js';
import { comparator } from '../../src/cql/compare.js';
import { formatScalar, parseScalar } from '../../src/cql/scalars.js';
import { tokenHigh, computeToken } from '../../src/cql/tokens.js';
import { typeName } from '../../src/cql/type-names.js';
import { fromJson, toJson } from '../../src/cql/values.js';
import { ownAccount, scratchKeyspace } from '../support/cassandra.js';
import { EVERY_TYPE_COLUMNS, EVERY_TYPE_DDL, EVERY_TYPE_ROWS } from '../support/every-type.js';
import { cellsOf, SCALAR_KINDS, typeOf } from './arbitraries.js';

const ORDERED_TYPES = [
  ...SCALAR_KINDS.filter((kind) => kind !== 'counter' && kind !== 'duration'),
  'frozen<list<boolean>>',
  'frozen<set<timeuuid>>',
  'frozen<map<boolean, decimal>>',
  'frozen<tuple<boolean, tinyint, text>>',
  'frozen<settings>',
  'vector<float, 2>',
  'vector<varint, 2>',
];

const sample = <T>(arbitrary: fc.Arbitrary<T>, numRuns: number) =>
  fc.sample(arbitrary, { seed: 6, numRuns });

describe.skipIf(ownAccount)('on Apache Cassandra', () => {
  let ks: Awaited<ReturnType<typeof scratchKeyspace>>;

  beforeAll(async () => {
    ks = await scratchKeyspace();
    for (const statement of EVERY_TYPE_DDL) await ks.cql(statement);
    await ks.cql('CREATE TABLE $ks.blobs (k blob PRIMARY KEY)');
    await ks.cql('CREATE TABLE $ks.pairs (a blob, b blob, PRIMARY KEY ((a, b)))');
    // A clustering column for each type. A partition varies one and holds the others still.
    const columns = ORDERED_TYPES.map((type, i) => `c${i} ${type}`);
    const key = ORDERED_TYPES.map((_, i) => `c${i}`);
    await ks.cql(`CREATE TABLE $ks.ordered (p int, ${columns}, n int, PRIMARY KEY (p, ${key}))`);
  });
  afterAll(() => ks.drop());

  /** Unprepared, so that the driver neither looks up the types nor touches the bytes. */
  const run = async (text: string, cells: (Buffer | null)[] = []) =>
    (await ks.client.execute(text.replaceAll('$ks', ks.name), cells)).rows;
  const int = (value: number) => parseScalar('int', String(value));

  it('names every type as system_schema does', async () => {
    const rows = await ks.cql(
      "SELECT type FROM system_schema.columns WHERE keyspace_name = '$ks' AND table_name = 'every_type'",
    );
    const names = rows.map((row) => row.type);
    expect(names.map((name) => typeName(typeOf(name)))).toEqual(names);
    expect(names.sort()).toEqual(['int', ...EVERY_TYPE_COLUMNS.map(({ type }) => type)].sort());
  });

  it.each(EVERY_TYPE_COLUMNS)('encodes the edges of $type as CQL literals do', async (column) => {
    const type = typeOf(column.type);
    for (const [json, literal] of column.edges) {
      const cell = fromJson(type, parseJson(stringifyJson(json)));
      expect(stringifyJson(toJson(type, cell))).toBe(stringifyJson(json));
      const { name } = column;
      await run(`INSERT INTO $ks.every_type (id, ${name}) VALUES (-1, ${literal})`);
      await run(`INSERT INTO $ks.every_type (id, ${name}) VALUES (-2, ?)`, [cell]);
      const [theirs, ours] = await run(
        `SELECT toJson(${name}) AS text FROM $ks.every_type WHERE id IN (-1, -2)`,
      );
      expect(ours.text).toBe(theirs.text);
      expect(ours.text === 'null').toBe(/^-?(NaN|Infinity)$/.test(literal));
      if (!('element' in type || 'key' in type || 'items' in type || 'fields' in type)) {
        const [row] = await run(
          `SELECT ${type.kind === 'blob' ? name : `${type.kind}AsBlob(${name})`} AS bytes FROM $ks.every_type WHERE id = -1`,
        );
        expect(row.bytes).toEqual(cell);
      }
    }
  });

  // The server may tidy a bound collection. A key's token shows whether ours needed no tidying.
  it('gives frozen values the very bytes that CQL literals have', async () => {
    const columns = EVERY_TYPE_COLUMNS.filter(({ type }) => type.includes('<'));
    const names = columns.map(({ name }) => name);
    const definitions = columns.map(({ name, type }) =>
      /^(list|set|map)/.test(type) ? `${name} frozen<${type}>` : `${name} ${type}`,
    );
    await run(`CREATE TABLE $ks.frozen_keys (${definitions}, n int, PRIMARY KEY ((${names})))`);
    const keys = [0, -1].map((index) => columns.map(({ edges }) => edges.at(index)!));
    for (const [n, key] of keys.entries()) {
      const literals = key.map(([, literal]) => literal);
      await run(`INSERT INTO $ks.frozen_keys (n, ${names}) VALUES (${n}, ${literals})`);
    }
    const rows = await run(`SELECT n, token(${names}) AS t FROM $ks.frozen_keys`);
    expect(rows).toHaveLength(2);
    for (const { n, t } of rows) {
      const cells = keys[n].map(([json], i) => fromJson(typeOf(columns[i].type), json as Json));
      expect(String(computeToken(cells))).toBe(String(t));
    }
  });

  it('accepts the edge rows as CQL', async () => {
    for (const row of EVERY_TYPE_ROWS) await ks.cql(row.insert);
    const rows = await ks.cql('SELECT id FROM $ks.every_type');
    expect(rows.filter((row) => row.id >= 0)).toHaveLength(EVERY_TYPE_ROWS.length);
  });

  it('reads the text that we write as the value it came from', async () => {
    const kinds = ['varint', 'decimal', 'float', 'double', 'duration', 'time', 'inet'] as const;
    const cells = fc.tuple(...kinds.map((kind) => cellsOf({ kind })));
    const names = kinds.map((kind) => `c_${kind}`);
    const blobs = kinds.map((kind) => `${kind}AsBlob(c_${kind}) AS ${kind}_bytes`);
    for (const row of sample(cells, 60)) {
      const texts = kinds.map((kind, i) => `fromJson('"${formatScalar(kind, row[i])}"')`);
      await run(`INSERT INTO $ks.every_type (id, ${names}) VALUES (-3, ${texts})`);
      const [stored] = await run(`SELECT ${blobs} FROM $ks.every_type WHERE id = -3`);
      expect(kinds.map((kind) => stored[`${kind}_bytes`])).toEqual(row);
    }
  });

  it('frames vectors of every element type as the server does', async () => {
    const columns = EVERY_TYPE_COLUMNS.filter(({ name, type }) => name === `c_${type}`)
      .map(({ type, edges }) => ({ type, edges: edges.slice(1, 2).concat(edges.slice(1, 2)) }))
      .concat(
        {
          type: 'vector<int, 1>',
          edges: [
            [[1], '[1]'],
            [[2], '[2]'],
          ],
        },
        {
          type: 'frozen<list<int>>',
          edges: [
            [[], '[]'],
            [[2], '[2]'],
          ],
        },
      );
    const names = columns.map((_, i) => `v${i}`);
    const types = columns.map(({ type }) => `vector<${type}, 2>`);
    await run(
      `CREATE TABLE $ks.vectors (id int PRIMARY KEY, ${types.map((t, i) => `v${i} ${t}`)})`,
    );
    const literals = columns.map(({ edges }) => `[${edges.map(([, literal]) => literal)}]`);
    const cells = columns.map(({ edges }, i) =>
      fromJson(typeOf(types[i]), edges.map(([json]) => json) as Json),
    );
    await run(`INSERT INTO $ks.vectors (id, ${names}) VALUES (1, ${literals})`);
    await run(`INSERT INTO $ks.vectors (id, ${names}) VALUES (2, ${names.map(() => '?')})`, cells);
    const [theirs, ours] = await run(`SELECT JSON ${names} FROM $ks.vectors WHERE id IN (1, 2)`);
    expect(ours['[json]']).toBe(theirs['[json]']);
  });

  it.each(ORDERED_TYPES)('orders %s as a clustering column is ordered', async (name) => {
    const p = ORDERED_TYPES.indexOf(name);
    const type = typeOf(name);
    const still = ORDERED_TYPES.map((other) => sample(cellsOf(typeOf(other)), 1)[0]);
    const cells = sample(cellsOf(type), 80);
    if (/^(int|bigint|varint|decimal|float|uuid|boolean)$/.test(name)) cells.push(Buffer.alloc(0));
    // Tuples that stop after their first field, and after a null.
    if (type.kind === 'tuple') cells.push(Buffer.from('0000000101', 'hex'), int(-1));
    const columns = ORDERED_TYPES.map((_, i) => `c${i}`);
    const insert = `INSERT INTO $ks.ordered (p, n, ${columns}) VALUES (?, ?, ${columns.map(() => '?')})`;
    await Promise.all(
      cells.map((cell, n) => run(insert, [int(p), int(n), ...still.with(p, cell)])),
    );

    const rows = await run('SELECT n FROM $ks.ordered WHERE p = ?', [int(p)]);
    const compare = comparator(type);
    const distinct = cells.toSorted(compare).filter((c, i, all) => !i || compare(all[i - 1], c));
    expect(rows.map((row) => distinct.findIndex((c) => compare(c, cells[row.n]) === 0))).toEqual([
      ...distinct.keys(),
    ]);
  });

  it('gives simple and composite keys the tokens that the server does', async () => {
    const blob = (length: number) =>
      Buffer.from(
        sample(fc.uint8Array({ minLength: length, maxLength: length }), length + 1)[length],
      );
    const keys = Array.from({ length: 70 }, (_, length) => [blob(length + 1), blob(length % 5)]);
    keys.push([Buffer.alloc(31, 0xff), Buffer.alloc(2000, 0x80)]);
    for (const [a, b] of keys) {
      await run('INSERT INTO $ks.blobs (k) VALUES (?)', [a]);
      await run('INSERT INTO $ks.pairs (a, b) VALUES (?, ?)', [a, b]);
    }
    const rows = [
      ...(await run('SELECT k, token(k) AS t FROM $ks.blobs')),
      ...(await run('SELECT a, b, token(a, b) AS t FROM $ks.pairs')),
    ];
    expect(rows.length).toBe(2 * keys.length);
    for (const { k, a, b, t } of rows) {
      const key = k ? [k] : [a, b];
      expect([String(computeToken(key)), tokenHigh(key)]).toEqual([String(t), t.getHighBits()]);
    }
  });
});

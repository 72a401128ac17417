import { randomBytes } from 'node:crypto';
import { afterAll, expect, test } from 'vitest';
import { bind } from '../../src/cassandra/bound-statements.js';
import { databaseSettings, ownAccount, scratchKeyspace } from '../support/cassandra.js';
import { int, openConnection, select, text, writeOf } from './open-connection.js';

const { name: ks, cql, drop, client } = await scratchKeyspace();
afterAll(drop);
const open = () => openConnection(databaseSettings()).session();
const it = test.skipIf(ownAccount);

it('keeps empty, null and unset cells apart, and leaves other clients decoding', async () => {
  await cql('CREATE TABLE $ks.cells (k int PRIMARY KEY, a int, b int, "__proto__" int)');
  await cql('INSERT INTO $ks.cells (k, a, b, "__proto__") VALUES (1, 7, 7, 7)');
  const session = await open();
  const insert = `INSERT INTO ${ks}.cells (k, a, b, "__proto__") VALUES (?, ?, ?, ?)`;
  const charge = await session.write(writeOf(ks, insert, [int(1), text(''), null, undefined]));
  const page = await session.read(select(`SELECT a, b, "__proto__" FROM ${ks}.cells`));
  expect([...page.rows]).toEqual([[text(''), null, int(7)]]);
  expect(page.rows.at(0)[2].readInt32BE()).toBe(7);
  expect([charge, page.charge, page.pageState]).toEqual([0, 0, undefined]);
  expect((await client.execute(`SELECT k FROM ${ks}.cells`)).rows[0].k).toBe(1);
});

it('writes concurrent batches and pages them back, with cells larger than a packet', async () => {
  await cql('CREATE TABLE $ks.blobs (k int, c int, v blob, PRIMARY KEY (k, c))');
  const session = await open();
  const rows = Array.from({ length: 3000 }, (_, c) => [
    int(0),
    int(c),
    randomBytes(c % 500 === 0 ? 200_000 : c % 40),
  ]);
  const insert = `INSERT INTO ${ks}.blobs (k, c, v) VALUES (?, ?, ?)`;
  const batches = Array.from({ length: 300 }, (_, i) => rows.slice(i * 10, i * 10 + 10));
  await Promise.all(batches.map((batch) => session.write(writeOf(ks, insert, ...batch))));

  const found = [];
  let pageState;
  do {
    const paging = { pageSize: 700, pageState };
    const page = await session.read(select(`SELECT k, c, v FROM ${ks}.blobs`, [], paging));
    expect(page.rows.length).toBeLessThanOrEqual(700);
    found.push(...page.rows);
    pageState = page.pageState;
  } while (pageState);
  const hex = (table) => table.map((row) => row.map((cell) => cell.toString('hex')).join());
  expect(hex(found)).toEqual(hex(rows));
});

it('keeps prepared statements working when their table is altered or made again', async () => {
  await cql('CREATE TABLE $ks.moving (k int PRIMARY KEY, v int)');
  const session = await open();
  const write = (value) =>
    session.write({
      ...writeOf(ks, '', [int(1)]),
      statements: bind([
        { cql: `INSERT INTO ${ks}.moving (k, v) VALUES (?, ?)`, values: [int(1), value] },
        { cql: `DELETE FROM ${ks}.moving WHERE k = ?`, values: [int(2)] },
      ]),
    });
  const read = async () => [...(await session.read(select(`SELECT * FROM ${ks}.moving`))).rows];
  await write(int(1));
  expect(await read()).toEqual([[int(1), int(1)]]);
  await cql('ALTER TABLE $ks.moving ADD w text');
  await write(int(2));
  expect(await read()).toEqual([[int(1), int(2), null]]);
  const before = await session.describeTable(ks, 'moving');

  await cql('DROP TABLE $ks.moving');
  await expect(read()).rejects.toMatchObject({ kind: 'refused' });
  expect(await session.describeTable(ks, 'moving')).toBeUndefined();
  await cql('CREATE TABLE $ks.moving (k int PRIMARY KEY, v text)');
  await write(text('again'));
  expect(await read()).toEqual([[int(1), text('again')]]);
  expect((await session.describeTable(ks, 'moving')).id).not.toBe(before.id);
});

it('keeps a prepared write working when its user type gains a field', async () => {
  await cql('CREATE TYPE $ks.pair (a int)');
  await cql('CREATE TABLE $ks.pairs (k int PRIMARY KEY, p frozen<pair>)');
  const session = await open();
  const insert = `INSERT INTO ${ks}.pairs (k, p) VALUES (?, ?)`;
  const write = (...fields) =>
    session.write(
      writeOf(ks, insert, [int(1), Buffer.concat(fields.flatMap((n) => [4, n]).map(int))]),
    );
  await write(1);
  await cql('ALTER TYPE $ks.pair ADD b int');
  await write(2, 3);
  expect((await cql('SELECT p FROM $ks.pairs'))[0].p).toEqual({ a: 2, b: 3 });
});

it('describes keys, statics, indexes, vectors and a user type called settings', async () => {
  await cql('CREATE TYPE $ks.settings (theme text, "Sizes" frozen<map<int, tuple<int, text>>>)');
  await cql(`CREATE TABLE $ks."Odd" (z int, a int, y int, b int, s text STATIC, "Name" text,
    prefs settings, v vector<float, 2>, PRIMARY KEY ((z, a), y, b))
    WITH CLUSTERING ORDER BY (y DESC, b ASC) AND default_time_to_live = 900`);
  await cql(`CREATE CUSTOM INDEX ON $ks."Odd" ("Name") USING 'StorageAttachedIndex'`);
  await cql(`INSERT INTO $ks."Odd" (z, a, y, b, v) VALUES (1, 1, 1, 1, [0, 0])`);
  const session = await open();
  const table = await session.describeTable(ks, 'Odd');
  expect(table).toMatchObject({ keyspace: ks, name: 'Odd', isView: false, defaultTtl: 900 });
  expect(
    table.columns.map((c) => [c.name, c.kind, c.type.kind, c.descending, c.customIndex]),
  ).toEqual([
    ['z', 'partition', 'int', false, false],
    ['a', 'partition', 'int', false, false],
    ['y', 'clustering', 'int', true, false],
    ['b', 'clustering', 'int', false, false],
    ['Name', 'regular', 'text', false, true],
    ['prefs', 'regular', 'udt', false, false],
    ['s', 'static', 'text', false, false],
    ['v', 'regular', 'vector', false, false],
  ]);
  expect(table.columns[5].type.fields.map(({ name }) => name)).toEqual(['theme', 'Sizes']);
  const page = await session.read(select(`SELECT prefs, v, z FROM ${ks}."Odd"`));
  expect([...page.rows]).toEqual([[null, Buffer.alloc(8), int(1)]]);
  expect(session.collectionMetadata).toBe(true);
  expect(await session.physicalPartitions(table)).toBeUndefined();
  expect(await session.replicaGroups(ks)).toBeUndefined();
});

it('lists tables and views, but none of the system keyspaces', async () => {
  await cql('CREATE TABLE $ks.base (k int PRIMARY KEY, v int)');
  await cql(`CREATE MATERIALIZED VIEW $ks.by_v AS SELECT * FROM $ks.base
    WHERE k IS NOT NULL AND v IS NOT NULL PRIMARY KEY (v, k)`);
  const session = await open();
  const tables = await session.listTables();
  expect(tables).toContainEqual({ keyspace: ks, name: 'base' });
  expect(tables).toContainEqual({ keyspace: ks, name: 'by_v' });
  expect(tables.filter(({ keyspace }) => /^system(_schema|_auth)?$/.test(keyspace))).toEqual([]);
  expect(await session.describeTable(ks, 'by_v')).toMatchObject({ isView: true });
  for (const [keyspace, name] of [
    ['system', 'local'],
    ['', ''],
    [ks, "base' --"],
    [ks, 'BASE'],
  ]) {
    expect(await session.describeTable(keyspace, name)).toBeUndefined();
  }
});

it('tells a refused paging state, an unmet consistency and a bad statement apart', async () => {
  await cql('CREATE TABLE $ks.faults (k int PRIMARY KEY)');
  const session = await open();
  const scan = (more) => session.read(select(`SELECT k FROM ${ks}.faults`, [], more));
  await expect(scan({ pageState: text('nonsense') })).rejects.toMatchObject({ kind: 'pageState' });
  await expect(scan({ consistency: 'THREE' })).rejects.toMatchObject({ kind: 'passing' });
  await expect(session.read(select('SELEKT'))).rejects.toMatchObject({ kind: 'refused' });
  const insert = (...values) => writeOf(ks, `INSERT INTO ${ks}.faults (k) VALUES (?)`, values);
  await expect(session.write(insert(text('x')))).rejects.toMatchObject({ kind: 'refused' });
  expect(() => insert(...Array(65_537).fill(int(1)))).toThrow(
    expect.objectContaining({ kind: 'refused', message: expect.stringContaining('65,535 values') }),
  );
  expect((await scan({})).rows).toHaveLength(0);
});

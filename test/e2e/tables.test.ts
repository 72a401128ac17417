import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { ownAccount } from '../support/cassandra.js';
import { useDeployment } from '../support/deployment.js';
import { DIALECTS } from '../support/dialects.js';
import { SERVER } from '../support/server-features.js';

describe.each(DIALECTS)('tables in the %s dialect', (name) => {
  const site = useDeployment(name);
  const { cql, run, control } = site;
  let table;

  const insert = (columns, values, ttl = 0) =>
    cql(`INSERT INTO ${table} (${columns}) VALUES (${values}) USING TTL ${ttl}`);
  const select = async (columns, from = table) =>
    (await cql(`SELECT ${columns} FROM ${from}`)).map((row) => row.values()).sort();
  const refusal = async (request) => (await site.app.request('POST', '/jobs', request)).body;
  /** A TTL that was `seconds` when the test began. */
  const about = (seconds) => expect.toSatisfy((ttl) => ttl <= seconds + 1 && ttl > seconds - 200);

  beforeAll(async () => {
    table = await site.createTable(
      '(p int, c int, s int STATIC, n int, t text, l list<int>, PRIMARY KEY (p, c))',
    );
  });
  beforeEach(async () => {
    for (const [p, c] of await select('p, c')) {
      await cql(`DELETE s FROM ${table} WHERE p = ${p}`);
      if (c !== null) await cql(`DELETE FROM ${table} WHERE p = ${p} AND c = ${c}`);
    }
  });

  test('n != 5 leaves a null n alone', async () => {
    for (const values of ['1, 1, 5', '1, 2, 6', '1, 3, null']) await insert('p, c, n', values);
    await run({ action: 'delete', table, where: 'n != 5' });
    expect(await select('c')).toEqual([[1], [3]]);
  });

  test('null, empty and absent are three things in an upsert', async () => {
    for (const c of [1, 2, 3]) await insert('p, c, t', `1, ${c}, 'old'`);
    const rows = [{ t: null }, { t: '' }, {}].map((row, at) => ({ p: 1, c: at + 1, ...row }));
    await run({ action: 'upsert', table, rows });
    expect((await select('c, t')).map(([, t]) => t)).toEqual([null, '', 'old']);
  });

  test('quotes, semicolons and comment marks stay data', async () => {
    const text = `'; DROP TABLE ${table}; -- /* " $$ ? :x \\ */ ' OR '1' = '1`;
    const literal = `'${text.replaceAll("'", "''")}'`;
    await insert('p, c, t', "1, 1, 'other'");
    await run({ action: 'upsert', table, rows: [{ p: 1, c: 2, t: text }] });
    const set = `t = t || ${literal}`;
    const job = await run({ action: 'update', table, where: 't = :t', params: { t: text }, set });
    expect(job.plan.statements.join()).not.toContain('DROP');
    expect(await select('t')).toEqual([[text + text], ['other']]);
    await run({ action: 'delete', table, where: `t = ${literal} || ${literal}` });
    expect(await select('t')).toEqual([['other']]);
  });

  test('setting a key column is refused', async () => {
    expect(await refusal({ action: 'update', table, all: true, set: 'c = 1' })).toMatchObject({
      status: 400,
      detail: expect.stringContaining('key'),
    });
  });

  test('hazard: a partition with only static cells is not a row, whatever is pushed', async () => {
    await insert('p, s', '1, 10');
    for (const c of [1, 2]) await insert('p, c, s', `2, ${c}, 10`);
    for (const pushdown of [true, false]) {
      for (const where of ['s = 10', 'n IS NULL', 'p IN (1, 2)', 'c > 0']) {
        const job = await run({ action: 'count', table, where, optimize: { pushdown } });
        expect(job.counts.matched, where).toBe(2);
      }
    }
    await run({ action: 'update', table, all: true, set: 's = s + 1' });
    await run({ action: 'delete', table, where: 'n IS NULL' });
    expect(await select('p, c, s')).toEqual([
      [1, null, 10],
      [2, null, 11],
    ]);
    expect((await run({ action: 'delete', table, where: 's = 10' })).counts.matched).toBe(0);
    expect(await select('p')).toEqual([[2]]);
  });

  test('a filter that names a clustering column spares static cells, even if always true', async () => {
    await insert('p, c, s', '1, 1, 10');
    await run({ action: 'delete', table, where: 'c NOT IN :kept', params: { kept: [] } });
    expect(await select('p, c, s')).toEqual([[1, null, 10]]);
  });

  test('a tuple key that was stored without its last part is still found', async () => {
    const places = await site.createTable('(p frozen<tuple<int, int, int>> PRIMARY KEY)');
    await cql(`INSERT INTO ${places} (p) VALUES ((1, 2))`);
    await run({ action: 'delete', table: places, where: 'p = :p', params: { p: [1, 2, null] } });
    expect(await select('p', places)).toEqual([]);
  });

  test.runIf(name === 'cassandra')(
    'an index does not hide 1.50 from a filter for 1.5',
    async () => {
      const prices = await site.createTable('(p int PRIMARY KEY, d decimal, ds list<decimal>)');
      await cql(`INSERT INTO ${prices} (p, d, ds) VALUES (1, 1.50, [1.50])`);
      for (const [column, where] of [
        ['d', 'd = 1.5'],
        ['ds', 'ds CONTAINS 1.5'],
      ]) {
        await cql(`CREATE INDEX ON ${prices} (${column})`);
        await vi.waitFor(() => cql(`SELECT p FROM ${prices} WHERE ${where}`), 60_000);
        expect((await run({ action: 'count', table: prices, where })).counts.matched).toBe(1);
      }
    },
  );

  test('hazard: of two lines with one key, the later wins each cell that it gives', async () => {
    const rows = [
      { p: 1, c: 1, n: 9, t: 'kept', l: [9, 9], s: 9 },
      { p: 1, c: 2, n: null, s: 8 },
      { p: 1, c: 1, n: 1, l: [1], s: 1 },
      { p: 1, c: 2, n: 2 },
    ];
    expect((await run({ action: 'upsert', table, rows })).counts.written).toBe(4);
    expect(await select('c, n, t, l, s')).toEqual([
      [1, 1, 'kept', [1], 1],
      [2, 2, null, null, 1],
    ]);
  });

  test('hazard: overlapping key prefixes count a row once, and change it once', async () => {
    for (const c of [1, 2]) await insert('p, c, n', `1, ${c}, 1`);
    const twice = [{ rows: [{ p: 1 }, { p: 2 }, { p: '1' }] }, { where: 'p IN (1, 2, 1)' }];
    for (const selection of twice) {
      const job = await run({ action: 'update', table, ...selection, set: 'n = n * 2' });
      expect(job.counts).toMatchObject({ matched: 2, written: 2 });
    }
    const uneven = await refusal({ action: 'delete', table, rows: [{ p: 1, c: 1 }, { p: 1 }] });
    expect(uneven.errors).toMatchObject([{ path: 'rows[1].c' }]);
    expect(await select('n')).toEqual([[4], [4]]);
  });

  test('hazard: no wide tombstone takes a row that nobody approved or saved', async () => {
    await insert('p, c', '1, 1');
    const job = await site.app.job({ action: 'delete', table, where: 'c < 5', approval: true });
    // Dated before the job's read, as a write that reaches this replica late would be.
    const late = name === 'cassandra' ? 'USING TIMESTAMP ?' : '';
    const stamp = late ? [(Date.parse(job.createdAt) - 1) * 1000 + 999] : [];
    await cql(`INSERT INTO ${table} (p, c) VALUES (7, 2) ${late}`, stamp);
    await cql(`INSERT INTO ${table} (p, c) VALUES (1, 4) ${late}`, stamp);
    expect((await control(job, 'approve')).counts.written).toBe(1);
    expect(await select('c')).toEqual([[2], [4]]);

    await control(await run({ action: 'delete', table, all: true, undoable: true }), 'undo');
    expect(await select('c')).toEqual([[2], [4]]);
  });

  test("an update keeps a cell's expiry, and gives a null cell its row's", async () => {
    await insert('p, c, n', '1, 1, 1', 5000);
    await insert('p, c, t', "1, 2, 'x'", 7000);
    await insert('p, c, n', '1, 3, 1');
    await run({ action: 'update', table, all: true, set: 'n = 2' });
    expect(await select('c, n, ttl(n)')).toEqual([
      [1, 2, about(5000)],
      [2, 2, about(7000)],
      [3, 2, null],
    ]);
  });

  test.runIf(name === 'cassandra' && SERVER.unfrozenExpiries)(
    'each cell and collection keeps its own expiry',
    async () => {
      await insert('p, c, n', '1, 1, 1', 3000);
      await insert('p, c, l', '1, 1, [1]', 5000);
      await insert('p, s', '1, 1', 7000);
      await insert('p, c, t', "1, 1, 'x'");
      await run({ action: 'update', table, all: true, set: "n = 2, l = l + [2], s = 2, t = 'y'" });
      expect(await select('ttl(n), ttl(l), ttl(s), ttl(t)')).toEqual([
        [about(3000), [about(5000), about(5000)], about(7000), null],
      ]);
    },
  );

  test("an upsert takes the table's default TTL, an update does not, and 0 is for ever", async () => {
    const brief = await site.createTable(
      '(p int PRIMARY KEY, n int) WITH default_time_to_live = 9000',
    );
    const upsert = (p, ttl?) => run({ action: 'upsert', table: brief, rows: [{ p, n: 1 }], ttl });
    await Promise.all([upsert(1), upsert(2, 0), upsert(3, 4000), upsert(4)]);
    await run({ action: 'update', table: brief, where: 'p = 4', set: 'n = 2', ttl: 0 });
    await run({ action: 'update', table: brief, all: true, set: 'n = 3' });
    expect((await select('p, ttl(n)', brief)).map(([, ttl]) => ttl)).toEqual([
      about(9000),
      null,
      about(4000),
      null,
    ]);
  });

  test('hazard: a write that waited neither lengthens a life nor makes it endless', async () => {
    const began = Date.now();
    for (let c = 1; c <= 5; c++) await insert('p, c, n', `1, ${c}, 1`, 5000);
    const loading = (Date.now() - began) / 1000;
    await insert('p, c, n', '1, 6, 1', 3);
    const throughput = { rowsPerSecond: 1 };
    await run({ action: 'update', table, all: true, set: 'n = 2', throughput });
    await sleep(2000);

    const lived = (Date.now() - began) / 1000;
    const rows = await select('c, n, ttl(n)');
    // Whole seconds lose up to one at each of the two reads, and in the rounding between.
    const noLonger = expect.toSatisfy((ttl) => ttl > 0 && ttl <= 5000 - lived + loading + 2.5);
    expect(rows).toEqual([1, 2, 3, 4, 5].map((c) => [c, 2, noLonger]));
  });

  test('a change of schema is seen without a restart', async () => {
    const changing = await site.createTable('(p int PRIMARY KEY, n int)');
    const upsert = (row) => ({ action: 'upsert', table: changing, rows: [row] });
    await run(upsert({ p: 1, n: 1 }));
    expect((await refusal(upsert({ p: 1, added: 'x' }))).code).toBe('unknown_column');
    await cql(`ALTER TABLE ${changing} ADD added text`);
    await run(upsert({ p: 1, added: 'x' }));
    await run({ action: 'delete', table: changing, where: 'n = 2' });
    expect(await select('p, n, added', changing)).toEqual([[1, 1, 'x']]);

    await cql(`DROP TABLE ${changing}`);
    await cql(`CREATE TABLE ${changing} (p text PRIMARY KEY, n text)`);
    for (const p of ['a', 'b']) await run(upsert({ p, n: p }));
    await run({ action: 'delete', table: changing, where: "n = 'a'" });
    expect(await select('p, n', changing)).toEqual([['b', 'b']]);
  });

  test('a counter table is read and deleted from, and never written', async () => {
    const hits = await site.createTable('(p int, c int, n counter, PRIMARY KEY (p, c))');
    for (const c of [1, 2, 3, 4])
      await cql(`UPDATE ${hits} SET n = n + ${c} WHERE p = 1 AND c = ${c}`);
    for (const request of [
      { action: 'update', all: true, set: 'n = n + 1' },
      { action: 'upsert', rows: [{ p: 1, c: 1, n: 1 }] },
      { action: 'delete', all: true, undoable: true },
    ]) {
      expect((await refusal({ ...request, table: hits })).code).toBe('unsupported');
    }
    await run({ action: 'delete', table: hits, where: 'n > 3' });
    await run({ action: 'delete', table: hits, where: 'c < 2' });
    await run({ action: 'delete', table: hits, where: 'c = 2', columns: ['n'] });
    const { body } = await site.app.request('GET', `/tables/${hits}/rows`);
    expect(body.items).toEqual([{ p: 1, c: 3, n: '3' }]);
    expect(await select('c', hits)).toEqual([[3]]);
  });

  test.runIf(name === 'cassandra')('a materialized view is read, and never written', async () => {
    const base = await site.createTable('(p int PRIMARY KEY, n int)');
    const view = `${base}_by_n`;
    await cql(`CREATE MATERIALIZED VIEW ${view} AS SELECT * FROM ${base}
      WHERE n IS NOT NULL AND p IS NOT NULL PRIMARY KEY (n, p)`);
    for (const p of [1, 2, 3]) await cql(`INSERT INTO ${base} (p, n) VALUES (${p}, ${p % 2})`);
    expect((await run({ action: 'count', table: view, where: 'n = 1' })).counts.matched).toBe(2);
    expect((await refusal({ action: 'delete', table: view, all: true })).detail).toMatch(
      /materialized view; write to its base table/,
    );
  });

  test.runIf(name === 'cosmos' && !ownAccount)('a refused paging state loses no row', async () => {
    const rows = Array.from({ length: 24 }, (_, c) => ({ p: c % 2, c, n: 0, s: 0 }));
    await run({ action: 'upsert', table, rows });
    const { imitation } = site.dialect;
    imitation!.setFaults({ refusePagingStates: 0.2 });
    for (const selection of [{ all: true }, { where: 'p IN (0, 1)' }, { rows }]) {
      const set = 'n = n + 1, s = s + 1';
      const job = await run({
        action: 'update',
        table,
        ...selection,
        set,
        throughput: { pageSize: 3 },
      });
      expect(job.counts).toMatchObject({ scanned: 24, matched: 24, written: 24 });
    }
    imitation!.setFaults({});
    expect(await select('n, s')).toEqual(rows.map(() => [3, 3]));
  });
});

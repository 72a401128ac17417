import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { decodeChanges } from '../../src/sweep/change-reader.js';
import { DIALECTS } from '../support/dialects.js';
import { EVENTUALLY, MARK, useSuite } from '../support/suite.js';

describe.each(DIALECTS)('gates and controls on %s', (dialect) => {
  const suite = useSuite(dialect);
  const bump = (table, more) => ({
    action: 'update',
    table: table.name,
    all: true,
    set: "n = n + 1000, note = note || '!'",
    ...more,
  });
  const bumped = async (table) =>
    (await table.rows()).filter(({ id, n }) => n === id + 1000).length;
  const underWay = (id) =>
    expect.poll(async () => (await suite.job(id)).counts.written, EVENTUALLY).toBeGreaterThan(0);

  test('a job over maxRows, and a dry run, write nothing', async () => {
    const table = await suite.numbers(300);
    const request = {
      action: 'delete',
      table: table.name,
      where: 'n < 100',
      throughput: { rangeRows: 50 },
    };
    const refused = await suite.app.request('POST', '/jobs?wait=60', { ...request, maxRows: 99 });
    expect(refused.status).toBe(422);
    expect(refused.body).toMatchObject({
      state: 'failed',
      resumable: false,
      error: { code: 'too_many_rows' },
      counts: { matched: 100, written: 0 },
    });

    const dry = await suite.app.job({ ...request, dryRun: true });
    expect(dry).toMatchObject({ state: 'succeeded', counts: { matched: 100, written: 0 } });
    expect(dry.sample).toHaveLength(10);
    for (const { before, after } of dry.sample)
      expect([before, after]).toEqual([table.initial[before.id], null]);
    expect(await table.rows()).toEqual(table.initial);

    expect((await suite.app.job({ ...request, maxRows: 100 })).counts.written).toBe(100);
    expect(await table.rows()).toEqual(table.initial.slice(100));
    expect(suite.filesWithRowData()).toEqual([expect.stringContaining(dry.id)]);
    expect((await suite.app.request('DELETE', `/jobs/${dry.id}`)).status).toBe(204);
    expect(suite.filesWithRowData()).toEqual([]);
    expect((await suite.app.request('GET', `/jobs/${dry.id}`)).status).toBe(404);
  });

  test('a row that stops matching while its delete awaits approval survives whole', async () => {
    const table = await suite.numbers(6);
    const staged = await suite.app.request('POST', '/jobs?wait=60', {
      action: 'delete',
      table: table.name,
      where: 'n < 4',
      approval: true,
    });
    expect([staged.status, staged.body.state, staged.body.counts.matched]).toEqual([
      202,
      'awaitingApproval',
      4,
    ]);
    await table.cql('UPDATE $t SET n = 50 WHERE id = 0');
    await table.cql("UPDATE $t SET note = 'still matches' WHERE id = 1");
    await table.cql('DELETE FROM $t WHERE id = 2');

    const { status, body } = await suite.control(staged.body.id, 'approve');
    expect([status, body.counts.written, body.counts.skipped, body.sample]).toEqual([
      200,
      3,
      1,
      undefined,
    ]);
    expect(await table.rows()).toEqual([{ ...table.initial[0], n: 50 }, ...table.initial.slice(4)]);
  });

  test('an approved update compares three ways, and brings no deleted row back', async () => {
    const table = await suite.numbers(4);
    const staged = await suite.app.job({
      action: 'update',
      table: table.name,
      all: true,
      set: 'n = n + 10',
      approval: true,
    });
    expect(staged.sample).toContainEqual({
      before: table.initial[3],
      after: { ...table.initial[3], n: 13 },
    });
    await table.cql('DELETE FROM $t WHERE id = 0');
    await table.cql('UPDATE $t SET n = 11 WHERE id = 1');
    await table.cql('UPDATE $t SET n = 99 WHERE id = 2');

    const { body } = await suite.control(staged.id, 'approve');
    expect(body.counts).toMatchObject({ matched: 4, written: 2, skipped: 2 });
    expect(await table.rows('id, n')).toEqual([
      { id: 1, n: 11 },
      { id: 2, n: 99 },
      { id: 3, n: 13 },
    ]);
  });

  test("an update leaves a partition's static cell alone once none of its rows matches", async () => {
    const table = await suite.table('id int, c int, s int STATIC, v int, PRIMARY KEY (id, c)');
    for (const id of [1, 2])
      for (const c of [1, 2])
        await table.cql(`INSERT INTO $t (id, c, s, v) VALUES (${id}, ${c}, 0, 1)`);
    const staged = await suite.app.job({
      action: 'update',
      table: table.name,
      where: 'v = 1',
      set: 's = s + 1, v = 2',
      approval: true,
    });
    await table.cql('UPDATE $t SET v = 7 WHERE id = 1 AND c IN (1, 2)');
    await table.cql('UPDATE $t SET v = 7 WHERE id = 2 AND c = 2');
    expect((await suite.control(staged.id, 'approve')).body.counts).toMatchObject({
      written: 1,
      skipped: 3,
    });
    expect((await table.rows()).map(({ s, v }) => [s, v])).toEqual([
      [0, 7],
      [0, 7],
      [1, 2],
      [1, 7],
    ]);
  });

  test('an update that changes no value still skips a row that stopped matching', async () => {
    const table = await suite.numbers(1);
    const request = {
      action: 'update',
      table: table.name,
      where: 'n = 0',
      set: 'note = note',
      ttl: 999,
    };
    const { id } = await suite.app.job({ ...request, approval: true });
    await table.cql('UPDATE $t SET n = 1 WHERE id = 0');
    expect((await suite.control(id, 'approve')).body.counts).toMatchObject({
      written: 0,
      skipped: 1,
    });
    expect(await table.rows('TTL(note) AS ttl')).toEqual([{ ttl: null }]);
  });

  test('a count keeps what it has scanned when maxDuration pauses it', async () => {
    const table = await suite.numbers(200);
    const job = await suite.app.job({
      action: 'count',
      table: table.name,
      maxDuration: '3s',
      throughput: { rowsPerSecond: 10 },
    });
    expect(job.state).toBe('paused');
    expect(job.counts.scanned).toBeGreaterThan(0);
    await suite.control(job.id, 'cancel');
  });

  test('two exports cannot write to one prefix at once', async () => {
    const table = await suite.numbers(200);
    const request = { action: 'export', table: table.name, output: 'taken/' };
    const { id } = await suite.submit({ ...request, throughput: { rowsPerSecond: 1 } });
    expect((await suite.app.job(request)).code).toBe('file_conflict');
    await suite.control(id, 'cancel');
    expect((await suite.app.job(request)).files).toMatchObject([{ rows: 200 }]);
  });

  test('a paused job has true counts, takes a new budget, and finishes exactly once', async () => {
    const table = await suite.numbers(600);
    const { id } = await suite.submit(
      bump(table, { throughput: { rowsPerSecond: 20, rangeRows: 100 } }),
    );
    await underWay(id);
    const paused = (await suite.control(id, 'pause')).body;
    expect(paused).toMatchObject({ state: 'paused', pausedBy: 'request', finishedAt: null });
    expect(paused.counts.written).toBe(await bumped(table));
    expect(paused.counts.written).toBeLessThan(600);

    const patched = await suite.app.request('PATCH', `/jobs/${id}`, {
      throughput: { rowsPerSecond: 21 },
    });
    expect(patched.body.request.throughput).toEqual({ rowsPerSecond: 21 });
    expect((await suite.app.request('POST', `/jobs/${id}/resume`)).status).toBe(202);
    await suite.app.request('PATCH', `/jobs/${id}`, { throughput: {} });
    const done = (await suite.app.request('GET', `/jobs/${id}?wait=20`)).body;
    expect(done).toMatchObject({
      state: 'succeeded',
      progress: 1,
      counts: { matched: 600, written: 600, skipped: 0 },
    });
    expect(await table.rows()).toEqual(
      table.initial.map(({ id, n, note }) => ({ id, n: n + 1000, note: `${note}!` })),
    );
    expect(suite.filesWithRowData()).toEqual([]);
  });

  test('a canceled job stops for good, with true counts and no rows left in the store', async () => {
    const table = await suite.numbers(600);
    const { id } = await suite.submit(bump(table, { throughput: { rowsPerSecond: 20 } }));
    await underWay(id);
    expect(suite.filesWithRowData()).not.toEqual([]);
    expect((await suite.app.request('DELETE', `/jobs/${id}`)).body.code).toBe('wrong_state');
    const canceled = (await suite.control(id, 'cancel')).body;
    expect(canceled.state).toBe('canceled');
    expect(canceled.counts.written).toBe(await bumped(table));
    expect(suite.filesWithRowData()).toEqual([]);
    for (const verb of ['pause', 'resume', 'cancel', 'approve']) {
      expect(await suite.control(id, verb)).toMatchObject({
        status: 409,
        body: { code: 'wrong_state' },
      });
    }
    expect((await suite.app.request('PATCH', `/jobs/${id}`, { throughput: {} })).status).toBe(409);
  });

  test('canceling a job that awaits approval writes nothing', async () => {
    const table = await suite.numbers(5);
    const { id } = await suite.app.job(bump(table, { approval: true }));
    expect((await suite.control(id, 'resume')).status).toBe(409);
    expect((await suite.control(id, 'approve', { dryRun: true })).status).toBe(400);
    expect((await suite.control(id, 'cancel')).body).toMatchObject({
      state: 'canceled',
      counts: { matched: 5, written: 0 },
    });
    expect(await table.rows()).toEqual(table.initial);
    expect(suite.filesWithRowData()).toEqual([]);
  });

  test('maxDuration pauses a job', async () => {
    const table = await suite.numbers(300);
    const job = await suite.app.job(
      bump(table, { maxDuration: '1s', throughput: { rowsPerSecond: 10 } }),
    );
    expect(job).toMatchObject({ state: 'paused', pausedBy: 'maxDuration' });
    expect(job.counts.written).toBe(await bumped(table));
    await suite.control(job.id, 'cancel');
  });

  test('an overflow in a gated update names the row and writes nothing', async () => {
    const table = await suite.numbers(50);
    const job = await suite.app.job({
      action: 'update',
      table: table.name,
      all: true,
      set: 'n = n + 2147483599',
      maxRows: 50,
    });
    expect(job.error).toMatchObject({
      code: 'evaluation_failed',
      detail: expect.stringContaining('id = 49'),
    });
    expect(await table.rows()).toEqual(table.initial);
  });

  test('50 jobs at once are exact, and 20 copies of one request make one job', async () => {
    const table = await suite.numbers(510);
    const add = (where) => ({ action: 'update', table: table.name, where, set: 'n = n + 1000' });
    const distinct = Array.from({ length: 50 }, (_, at) =>
      suite.app.job(add(`id >= ${at * 10} AND id < ${at * 10 + 10}`)),
    );
    const send = (body) =>
      suite.app.request('POST', '/jobs?wait=100', body, { 'idempotency-key': `key of ${dialect}` });
    const copies = await Promise.all(Array.from({ length: 20 }, () => send(add('id >= 500'))));

    expect((await Promise.all(distinct)).map((job) => job.counts.written)).toEqual(
      Array(50).fill(10),
    );
    expect(new Set(copies.map(({ status, body }) => `${status} ${body.id}`))).toEqual(
      new Set([`200 ${copies[0].body.id}`]),
    );
    expect(await bumped(table)).toBe(510);
    expect((await suite.app.request('GET', `/jobs?table=${table.name}`)).body.items).toHaveLength(
      52,
    );
    expect((await send(add('id >= 501'))).body.code).toBe('idempotency_conflict');
  });

  test.runIf(dialect === 'cosmos')(
    "writing a null is staged with the row's expiry, which it would otherwise lift",
    async () => {
      const table = await suite.table('id int PRIMARY KEY, a int, b int');
      await table.cql('INSERT INTO $t (id, a, b) VALUES (1, 1, 1) USING TTL 3600');
      const { id } = await suite.app.job({
        action: 'update',
        table: table.name,
        all: true,
        set: 'a = null',
        approval: true,
      });
      const [chunk] = readdirSync(join(suite.app.store, 'state/data', id, 'changes'));
      const [{ expiries }] = decodeChanges(
        readFileSync(join(suite.app.store, 'state/data', id, 'changes', chunk)),
      );
      expect((expiries[0] - Date.now()) / 3_600_000).toBeCloseTo(1, 1);
      await suite.control(id, 'cancel');
    },
  );

  test('no row value has reached the log', () => {
    expect(suite.app.logs()).toContain('job.rested');
    expect(suite.app.logs()).not.toContain(MARK);
  });
});

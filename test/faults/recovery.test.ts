import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, vi } from 'vitest';
import { ownAccount } from '../support/cassandra.js';
import { SHORT_LEASE } from '../support/faults/faulty-app.js';
import * as jobs from '../support/faults/scenarios.js';
import { test } from '../support/faults/stage.js';

vi.setConfig({ testTimeout: 400_000, maxConcurrency: 4 });

const { update, filteredDelete, expectExact } = jobs;
const IMPATIENT = { RINGSWEEP_OUTAGE_SECONDS: '2' };

const changedRows = async (table) =>
  (await table.read()).filter(({ tags }) => tags.length > 1).length;

describe.skipIf(ownAccount).concurrent('recovery', () => {
  test('a killed app that is started again carries its job on unasked', async ({ stage }) => {
    const { app, table, id } = await stage.writing(update, { env: SHORT_LEASE });
    await app.kill();
    expect((await app.record(id)).state).toBe('running');
    await app.startAgain();
    await app.logged('job.revived');
    await stage.hurry(app, id);
    await expectExact(app, id, update, table);
  });

  test('a short outage of the database, then of the store, is ridden out', async ({ stage }) => {
    const { app, table, id, proxy } = await stage.writing(update);
    await proxy.down(true);
    await app.logged('database.unavailable');
    await proxy.down(false);
    await app.setFaults({ storeDown: true });
    await app.logged(`fault down jobs/${id}`);
    await sleep(2500);
    await app.setFaults({});
    await stage.hurry(app, id);
    await expectExact(app, id, update, table);
  });

  test('a long outage of the database fails the job, and resume finishes it', async ({ stage }) => {
    const { app, table, id, proxy } = await stage.writing(update, { env: IMPATIENT });
    await proxy.down(true);
    const failed = await app.rested(id);
    expect(failed).toMatchObject({
      state: 'failed',
      resumable: true,
      error: { code: 'database_unavailable' },
    });
    // A write whose answer was lost is not counted until it has been checked.
    expect(failed.counts.written).toBeLessThanOrEqual(await changedRows(table));
    expect((await app.request('POST', `/jobs/${id}/resume`)).status).toBe(503);

    await proxy.down(false);
    await stage.hurry(app, id);
    await app.control(id, 'resume');
    await expectExact(app, id, update, table);
  });

  test('a long outage of the store fails the job, and resume finishes it', async ({ stage }) => {
    const { app, table, id } = await stage.writing(filteredDelete, { env: IMPATIENT, lanes: 1 });
    await app.setFaults({ storeDown: true });
    await app.logged('lane.failed');
    await app.setFaults({});
    expect(await app.rested(id)).toMatchObject({
      state: 'failed',
      resumable: true,
      error: { code: 'store_unavailable' },
    });
    await stage.hurry(app, id);
    await app.control(id, 'resume');
    await expectExact(app, id, filteredDelete, table);
  });

  test('written is the number of changed rows when paused, and when canceled', async ({
    stage,
  }) => {
    const { app, table, id } = await stage.writing(update);
    const paused = await app.control(id, 'pause');
    expect(paused).toMatchObject({
      state: 'paused',
      counts: { written: await changedRows(table) },
    });
    await app.insist('POST', `/jobs/${id}/resume`);
    await app.writing(id, paused.counts.written);
    const canceled = await app.control(id, 'cancel');
    expect(canceled).toMatchObject({
      state: 'canceled',
      counts: { written: await changedRows(table) },
    });
    expect(canceled.counts.written).toBeLessThan(table.rows.length);
    expect(await jobs.findRowData(app, id)).toEqual([]);
  });

  test('written is the number of changed rows when a row fails the job', async ({ stage }) => {
    const { app, table } = await stage.ready();
    const [{ n: last }] = (await stage.cql(`SELECT n FROM ${table.name}`)).slice(-1);
    const job = await app.rested(
      await app.submit({
        ...{ action: 'update', table: table.name, all: true },
        set: `tags = tags + ['x'], n = 1000 % (n - ${last})`,
        throughput: { lanes: 1, rangeRows: 10 },
      }),
    );
    expect(job).toMatchObject({
      ...{ state: 'failed', resumable: false, error: { code: 'evaluation_failed' } },
      counts: { written: await changedRows(table) },
    });
    expect(job.counts.written).toBeGreaterThan(0);
    expect(await jobs.findRowData(app, job.id)).toEqual([]);
  });

  test('a slow job reads a row again before it writes on an old read', async ({ stage }) => {
    // On Cosmos DB no timestamp protects the app's write.
    const { app, table, id } = await stage.writing(filteredDelete, {
      ...{ dialect: 'cosmos', env: { RINGSWEEP_FRESH_SECONDS: '3' } },
      ...{ lanes: 1, rangeRows: 10_000 },
    });
    const matching = await stage.cql(`SELECT p, c, n FROM ${table.name}`);
    const { p, c } = matching.findLast(({ n }) => n % 4 !== 0);
    await stage.cql(`UPDATE ${table.name} SET n = 0 WHERE p = ${p} AND c = ${c}`);
    await sleep(3000);
    await stage.hurry(app, id);

    const { matched } = filteredDelete.counts(table.rows);
    expect(await app.rested(id)).toMatchObject({
      state: 'succeeded',
      counts: { matched, written: matched - 1, skipped: 1 },
    });
    expect(await table.read()).toContainEqual({ p, c, n: 0, tags: ['row-data'], s: p });
  });

  test('a job that is canceled after a crash can be undone in full', async ({ stage }) => {
    const { app, table, id } = await stage.writing(jobs.undoable(update), { env: SHORT_LEASE });
    await app.kill();
    await app.startAgain();
    expect((await app.control(id, 'cancel')).state).toBe('canceled');
    const changed = await changedRows(table);
    const undo = await app.submit({ throughput: jobs.limitPace(1000) }, `/jobs/${id}/undo`);
    expect((await app.rested(undo)).counts).toMatchObject({ written: changed, skipped: 0 });
    expect(await table.read()).toEqual(table.rows);
  });
});

import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, vi } from 'vitest';
import { ownAccount } from '../support/cassandra.js';
import { SHORT_LEASE, until } from '../support/faults/faulty-app.js';
import * as jobs from '../support/faults/scenarios.js';
import { test } from '../support/faults/stage.js';

vi.setConfig({ testTimeout: 400_000, maxConcurrency: 4 });

const { update, plainUpsert, filteredDelete, expectExact } = jobs;
/** Longer than the short lease. */
const LEASE_OVER_MS = 2500;

describe.skipIf(ownAccount).concurrent('activities', () => {
  test('hazard: an activity that outlives its job changes nothing and leaves no rows', async ({
    stage,
  }) => {
    const {
      app: old,
      env,
      table,
    } = await stage.ready({ env: { RINGSWEEP_ACTIVITY_SECONDS: '240' } });
    await old.setFaults({ hangFrom: '/changes/' });
    const id = await jobs.submit(old, update, table, { lanes: 1, rangeRows: 40 });
    await old.logged('fault hanging');
    const successor = await stage.startApp(env, old.store);
    await expectExact(successor, id, update, table);

    await old.setFaults({});
    await old.logged('fault ended workLane');
    await old.setFaults({ replay: true });
    await expectExact(successor, id, update, table);
  });

  test('hazard: the lanes of an old run write nothing once there is a new one', async ({
    stage,
  }) => {
    const { app, table, id } = await stage.writing(update);
    await app.control(id, 'pause');
    const atPause = await table.read();
    const holdRun = (await app.record(id)).run + 1;
    await app.setFaults({ holdRun });
    await app.insist('POST', `/jobs/${id}/resume`);
    await app.setFaults({ holdRun, replay: true });
    expect(await table.read()).toEqual(atPause);

    await app.setFaults({});
    await stage.hurry(app, id);
    await expectExact(app, id, update, table);
  });

  test('hazard: an activity that cannot read its controls stops writing', async ({ stage }) => {
    // The imitation paces this job, because a limit of its own would stop it with the store.
    const { app, table, imitation } = await stage.ready({
      dialect: 'cosmos',
      env: { ...SHORT_LEASE, RINGSWEEP_ACTIVITY_SECONDS: '240' },
    });
    imitation.provision({ ruPerSecond: 40 });
    const id = await jobs.submit(app, update, table, { lanes: 1, rangeRows: 10_000 });
    await app.writing(id);
    await app.setFaults({ hangFrom: `jobs/${id}` });
    await app.logged('fault hanging');
    await sleep(LEASE_OVER_MS);
    const atLapse = await table.read();
    await sleep(2000);
    expect(await table.read()).toEqual(atLapse);
    expect(atLapse).not.toEqual(update.result(table.rows));

    imitation.provision({ ruPerSecond: 100_000 });
    await app.setFaults({});
    await expectExact(app, id, update, table);
  });

  test('an approval that is staged twice leaves no sample behind its job', async ({ stage }) => {
    const { app: old, env, table } = await stage.ready();
    await old.setFaults({ hang: 'sample.json' });
    const request = { ...update.request(table, old), table: table.name, approval: true };
    const id = await old.submit(request);
    await old.logged('fault hanging');
    const successor = await stage.startApp(env, old.store);
    await successor.rested(id);
    await successor.control(id, 'approve');
    const ended = () => old.logs().split('fault ended advanceJob').length;
    const before = ended();
    await old.setFaults({});
    await until('the old activity has ended', () => ended() > before);
    await expectExact(successor, id, update, table);
  });
});

describe.skipIf(ownAccount).concurrent('lists', () => {
  for (const scenario of [update, plainUpsert]) {
    test(`hazard: an ${scenario.name} whose answers are lost writes a list's items once`, async ({
      stage,
    }) => {
      const { app, table, id, proxy } = await stage.writing(scenario, { answerMs: 300, rate: 20 });
      await until('writes have been retried', async () => {
        const { counts, cost, state } = await app.view(id);
        await app.writing(id, counts.written);
        proxy.cut();
        return cost.retries >= 6 || state !== 'running';
      });
      await stage.hurry(app, id);
      expect((await expectExact(app, id, scenario, table)).cost.retries).toBeGreaterThan(0);
    });
  }

  test("hazard: an upsert that is replayed after a crash writes a list's items once", async ({
    stage,
  }) => {
    const { app, table, id } = await stage.writing(plainUpsert, { rate: 20, env: SHORT_LEASE });
    // The checkpoint stands still while the writes go on to the end of the lease.
    await app.setFaults({ hang: '/lanes/' });
    await sleep(LEASE_OVER_MS);
    await app.kill();
    await app.startAgain();
    await stage.hurry(app, id);
    await expectExact(app, id, plainUpsert, table);
  });
});

describe.skipIf(ownAccount).concurrent('pins', () => {
  const changes = {
    'created again': async (cql, table) => {
      await cql(`DROP TABLE ${table.name}`);
      await table.create();
    },
    'column n is gone': (cql, table) => cql(`ALTER TABLE ${table.name} DROP n`),
  };
  for (const [cause, change] of Object.entries(changes)) {
    test(`hazard: a job fails whole if, after a pause, its table is changed (${cause})`, async ({
      stage,
    }) => {
      const { app, table, id } = await stage.writing(filteredDelete);
      await app.control(id, 'pause');
      await change(stage.cql, table);
      const before = await table.read();
      await stage.hurry(app, id);
      expect(await app.control(id, 'resume')).toMatchObject({
        ...{ state: 'failed', resumable: false },
        error: { code: 'schema_changed', detail: expect.stringContaining(cause) },
      });
      expect(await table.read()).toEqual(before);
    });
  }

  // The imitation is another database to the app, though the same tables are behind it.
  test('hazard: a job is neither revived nor resumed on another database', async ({ stage }) => {
    const { app, table, id } = await stage.writing(filteredDelete);
    await app.kill();
    const { run } = await app.record(id);
    const other = await stage.startApp((await stage.startDatabase('cosmos')).env, app.store);
    await until('the timer has seen the job', () => /job\.(foreign|revived)/.test(other.logs()));
    expect((await app.record(id)).run).toBe(run);

    await app.startAgain();
    await app.control(id, 'pause');
    expect((await other.request('POST', `/jobs/${id}/resume`)).body.code).toBe('wrong_database');
    await stage.hurry(app, id);
    await app.control(id, 'resume');
    await expectExact(app, id, filteredDelete, table);
  });

  test('hazard: a purge does not fire at another database', async ({ stage }) => {
    const { app, table } = await stage.ready();
    const job = { action: 'delete', table: table.name, all: true };
    await app.request('PUT', '/purges/all', { schedule: '0 0 29 2 *', job });
    await app.kill();
    const other = await stage.startApp((await stage.startDatabase('cosmos')).env, app.store);
    expect((await other.request('POST', '/purges/all/run?wait=60')).body.code).toBe(
      'wrong_database',
    );
    await other.kill();

    await app.startAgain();
    await app.request('PUT', '/purges/all', { schedule: '* * * * * *', job });
    await app.kill();
    await sleep(1100);
    await other.startAgain();
    await other.logged('purge.fired');
    expect((await other.request('GET', '/purges/all')).body.runs[0].outcome).toBe('refused');
    expect(await table.read()).toEqual(table.rows);
  });
});

describe.skipIf(ownAccount).concurrent('budgets', () => {
  test('hazard: a job of many short activities keeps to its limit', async ({ stage }) => {
    const { app, table } = await stage.ready({ env: { RINGSWEEP_ACTIVITY_SECONDS: '0.01' } });
    const rows = update.result(table.rows).slice(0, 15);
    const throughput = { rowsPerSecond: 1, lanes: 1 };
    const id = await app.submit({ action: 'upsert', table: table.name, rows, throughput });
    const job = await app.rested(id);
    expect(job).toMatchObject({ state: 'succeeded', counts: { written: rows.length } });
    expect(app.logs().split('lane.checkpoint').length).toBeGreaterThan(rows.length / 2);
    // A lower bound, which a busy machine cannot break. The first row need not wait.
    const seconds = (Date.parse(job.finishedAt) - Date.parse(job.createdAt)) / 1000;
    expect(seconds).toBeGreaterThan(rows.length - 2);
  });

  test('hazard: throttling for longer than an outage may last does not fail a job', async ({
    stage,
  }) => {
    const { app, table, id, imitation } = await stage.writing(filteredDelete, {
      dialect: 'cosmos',
      env: { RINGSWEEP_OUTAGE_SECONDS: '1' },
    });
    imitation.setFaults({ throttle: 1 });
    await until('a request is throttled', () => imitation.stats.throttled > 0);
    await sleep(4000);
    imitation.setFaults({});
    await stage.hurry(app, id);
    expect((await expectExact(app, id, filteredDelete, table)).cost.throttled).toBeGreaterThan(1);
  });
});

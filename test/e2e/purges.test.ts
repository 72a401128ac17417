import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/dialects.js';
import { EVENTUALLY, useSuite } from '../support/suite.js';

const DAY = 86_400_000;

describe('purges', () => {
  const suite = useSuite(DIALECTS.at(-1)!);

  async function events() {
    const table = await suite.table('id int, ts timestamp, PRIMARY KEY (id, ts)');
    for (const [id, days] of [
      [1, 100],
      [1, 91],
      [1, 89],
      [2, 400],
      [3, 0],
    ]) {
      await table.cql(`INSERT INTO $t (id, ts) VALUES (${id}, ${Date.now() - days * DAY})`);
    }
    return { table, job: { action: 'delete', table: table.name, where: 'ts < now() - 90d' } };
  }

  test('the real timer fires a saved purge: the old rows go and the new ones stay', async () => {
    const { table, job } = await events();
    const saved = await suite.app.request('PUT', '/purges/retention', {
      schedule: '* * * * *',
      job,
    });
    expect(saved).toMatchObject({
      status: 200,
      body: { name: 'retention', timeZone: 'UTC', enabled: true, job, runs: [] },
    });

    const runs = async () => (await suite.app.request('GET', '/purges/retention')).body.runs;
    await expect.poll(runs, { ...EVENTUALLY, interval: 500 }).not.toEqual([]);
    const run = (await runs()).at(-1);
    expect(run).toMatchObject({ outcome: 'started', scheduledAt: saved.body.nextRunAt });
    expect((await suite.app.request('GET', `/jobs/${run.jobId}?wait=60`)).body.counts.written).toBe(
      3,
    );
    expect(await table.rows('id')).toEqual([{ id: 1 }, { id: 3 }]);
    expect((await suite.app.request('DELETE', '/purges/retention')).status).toBe(204);
    expect((await suite.app.request('GET', '/purges')).body.items).toEqual([]);
  });

  test('a purge is checked when saved, and can be run by hand', async () => {
    const { table, job } = await events();
    const put = (name, purge) =>
      suite.app.request('PUT', `/purges/${name}`, {
        schedule: '0 3 * * *',
        enabled: false,
        job,
        ...purge,
      });
    const pathOf = async (name, purge) => (await put(name, purge)).body.errors[0].path;
    expect(await pathOf('p', { job: { ...job, where: 'tz < now()' } })).toBe('job.where');
    expect(await pathOf('p', { job: { ...job, action: 'count' } })).toBe('job.action');
    expect(await pathOf('p', { job: { ...job, dryrun: true } })).toBe('job.dryrun');
    expect(await pathOf('p', { schedule: 'nightly' })).toBe('schedule');
    expect(await pathOf('no%20spaces', {})).toBe('name');
    expect((await suite.app.request('POST', '/purges/p/run')).status).toBe(404);

    await put('p', {});
    const run = await suite.app.request('POST', '/purges/p/run?wait=60');
    expect([run.status, run.body.counts.written]).toEqual([200, 3]);
    expect((await put('p', { timeZone: 'Asia/Tokyo' })).body.runs).toMatchObject([
      { outcome: 'started', jobId: run.body.id },
    ]);
    expect(await table.rows()).toHaveLength(2);
  });
});

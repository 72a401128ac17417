// Writes a release's fixtures. Vitest runs it, for the sake of the suite's Cassandra.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { mapInPool } from '../../src/concurrency/pool.js';
import { listen } from '../../src/local/ports.js';
import { startApp } from '../support/app.js';
import { scratchKeyspace } from '../support/cassandra.js';
import { DIALECTS, startDialect } from '../support/dialects.js';
import { buildRelease } from './build-release.js';
import { call, carryOn, SETTINGS, type App } from './carry-on.js';
import { saveStore, writeFixture, type Fixture, type StoredJob } from './fixture.js';
import { chooseThroughput, FILES, listScenarios, MOMENTS, type Scenario } from './scenarios.js';
import { createTable, disturbTable, fillTable, saveRows, SCHEMA } from './tables.js';

const commit = process.env.RELEASE_COMMIT!;
const release = await buildRelease(commit);

const STATE_AFTER = { pause: 'paused', kill: 'running', outage: 'failed' };

/** Starts the release so that each activity takes one step, and its jobs can be stopped at any. */
async function startRecorded(env: Record<string, string>, scenarios: Map<string, Scenario>) {
  const stopped = new Set<string>();
  const recorder = createServer(async (request, response) => {
    const id = request.url!.slice(1);
    const saved: any = await json(request);
    const spec = JSON.parse(await readFile(join(app.store, 'state/work', id, 'spec.json'), 'utf8'));
    const { stop, undone = false } = scenarios.get(spec.table.name)!;
    const isDue = undone === (spec.request.action === 'undo') && stop && MOMENTS[stop.at](saved);
    if (!isDue || (stop!.by === 'pause' && stopped.has(id))) return response.end();
    stopped.add(id);
    if (stop!.by === 'outage') response.writeHead(503).end();
    if (stop!.by === 'pause')
      await call(app, 'POST', `/jobs/${id}/pause?wait=0`).then(() => response.end());
    // A job that is to be killed gets no answer, so its lane stays held and behind its writes.
  });
  onTestFinished(() => recorder.close().closeAllConnections());
  const app = await startApp({
    release,
    entry: new URL('./recording-entry.js', import.meta.url),
    env: {
      ...env,
      RELEASE_FOLDER: release,
      RECORDER_URL: `http://127.0.0.1:${await listen(recorder, 0)}`,
      RINGSWEEP_ACTIVITY_SECONDS: '0.000001',
      RINGSWEEP_OUTAGE_SECONDS: '3',
    },
  });
  onTestFinished(async () => void (await app.kill()));
  return { app, stopped };
}

async function startJob(app: App, scenario: Scenario, keyspace: string, table: string) {
  const { name, undone } = scenario;
  const request = {
    ...scenario.request,
    table: `${keyspace}.${table}`,
    throughput: chooseThroughput(scenario),
  };
  if (scenario.purge) {
    const purge = { schedule: '0 3 1 1 *', timeZone: 'Europe/Oslo', job: request };
    await call(app, 'PUT', `/purges/${table}`, purge);
    const { id } = await call(app, 'POST', `/purges/${table}/run`);
    return { name, id, table, request, purge: table };
  }
  let job = await call(app, 'POST', '/jobs', request, { 'idempotency-key': table });
  if (undone) {
    await call(app, 'GET', `/jobs/${job.id}?wait=100`);
    job = await call(app, 'POST', `/jobs/${job.id}/undo`, {});
  }
  return { name, id: job.id, table, request };
}

async function bringToRest(app: App, stopped: Set<string>, scenario: Scenario, id: string) {
  const { name, stop, request, canceled } = scenario;
  const isHeld = () => stop?.by === 'kill' && stopped.has(id);
  let job;
  do job = await call(app, 'GET', `/jobs/${id}?wait=1`);
  while (job.state === 'running' && !isHeld());
  const unstopped = request.approval ? 'awaitingApproval' : 'succeeded';
  expect([job.state, job.resumable], `${name}: ${job.error?.detail}`).toEqual([
    stop ? STATE_AFTER[stop.by] : unstopped,
    stop?.by === 'outage',
  ]);
  if (canceled) await call(app, 'POST', `/jobs/${id}/cancel`);
}

test.each(DIALECTS)(`${commit} stores its jobs on %s`, { timeout: 600_000 }, async (dialect) => {
  const [keyspace, database] = await Promise.all([scratchKeyspace(), startDialect(dialect)]);
  onTestFinished(() => keyspace.drop().then(database.stop));
  const scenarios = new Map(listScenarios(dialect).map((scenario, at) => [`t${at}`, scenario]));
  const tables: Fixture['tables'] = {};
  for (const table of scenarios.keys()) {
    tables[table] = { id: await createTable(keyspace, table), rows: [] };
    await fillTable(keyspace, table);
  }

  const env = { ...database.env, ...SETTINGS };
  const { app, stopped } = await startRecorded(env, scenarios);
  for (const [name, content] of Object.entries(FILES))
    await call(app, 'PUT', `/files/${name}`, Buffer.from(content));
  const jobs: StoredJob[] = await mapInPool(4, [...scenarios], async ([table, scenario]) => {
    const job = await startJob(app, scenario, keyspace.name, table);
    await bringToRest(app, stopped, scenario, job.id);
    return job;
  });
  await app.kill();

  for (const table of scenarios.keys()) {
    await disturbTable(keyspace, table);
    tables[table].rows = await saveRows(keyspace, table);
  }
  const savedAt = Date.now();
  const store = await saveStore(app.store);

  // The release carries on with the very store and tables, so the loader has no part in these.
  const again = await startApp({ release, env, store: app.store });
  onTestFinished(async () => void (await again.stop()));
  const finished = await Promise.all(
    jobs.map(async (job) => ({ ...job, outcome: await carryOn(again, keyspace, job, savedAt) })),
  );
  const fixture = { savedAt, keyspace: keyspace.name, schema: SCHEMA, tables, store };
  await writeFixture(commit, dialect, { ...fixture, jobs: finished });
});

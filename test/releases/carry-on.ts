import type { startApp } from '../support/app.js';
import type { StoredJob } from './fixture.js';
import { describeRows, type Keyspace } from './tables.js';

export type App = Awaited<ReturnType<typeof startApp>>;

/** The cap on all jobs, which makes the app keep a ledger for Cosmos DB. */
export const SETTINGS = { RINGSWEEP_RU_PER_SECOND: '1000000' };

/** Gives the body of an answer that has to be a success. */
export async function call(app: App, ...[method, path, ...rest]: Parameters<App['request']>) {
  const { status, body } = await app.request(method, path, ...rest);
  if (status >= 300) throw new Error(`${method} ${path}: ${JSON.stringify(body)}`);
  return body;
}

const summarize = ({ state, phase, counts, error }: any) => ({
  state,
  phase,
  counts,
  error: error?.code ?? null,
});

/** Where one part ends and the next begins is no promise, so this gives the parts' lines. */
async function readExport(app: App, files: { name: string }[]) {
  const parts = await Promise.all(files.map(({ name }) => call(app, 'GET', `/files/${name}`)));
  return parts.flatMap((text) => text.trimEnd().split('\n').slice(1)).sort();
}

/**
 * Does with a stored job all that its user could, and gives what came of each step. The release
 * and today's code both go through this, and have to agree.
 */
export async function carryOn(app: App, keyspace: Keyspace, stored: StoredJob, savedAt: number) {
  const path = `/jobs/${stored.id}`;
  const post = (to: string) => call(app, 'POST', `${to}?wait=100`, {});
  const observe = async (job: object) => ({
    ...summarize(job),
    rows: await describeRows(keyspace, stored.table, savedAt),
  });
  const outcome: Record<string, unknown> = {};

  // The timer revives a killed job as the app starts.
  let job = await call(app, 'GET', `${path}?wait=100`);
  outcome.found = { ...(await observe(job)), sample: job.sample ?? null };
  if (job.state === 'paused' || job.resumable) job = await post(`${path}/resume`);
  if (job.state === 'awaitingApproval') job = await post(`${path}/approve`);
  outcome.ended = await observe(job);
  outcome.rejects = (await call(app, 'GET', `${path}/rejects`)).items;
  if (job.files) outcome.exported = await readExport(app, job.files);
  if (job.undoableUntil) outcome.undone = await observe(await post(`${path}/undo`));

  if (stored.purge) {
    outcome.fired = await observe(await post(`/purges/${stored.purge}/run`));
    const { schedule, timeZone, runs } = await call(app, 'GET', `/purges/${stored.purge}`);
    outcome.purge = { schedule, timeZone, runs: runs.length, firstJob: runs.at(-1).jobId };
  } else {
    const headers = { 'idempotency-key': stored.table };
    outcome.replayed = (await call(app, 'POST', '/jobs', stored.request, headers)).id;
  }
  return outcome;
}

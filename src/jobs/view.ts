import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Job, JobState } from '../contract/job.js';
import type { PageOf } from '../contract/resources.js';
import { Document } from '../store/documents.js';
import type { Store } from '../store/store.js';
import { mapInPool } from '../sweep/pool.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import { noSuchJob, RECORDS, requireRecord, type JobRecord } from './record.js';
import { exportedDocument } from './run/exported.js';
import { sampleDocument } from './run/gate.js';
import { readLanes } from './run/lane.js';
import { specOf } from './spec.js';
import { tallyOf } from './tally.js';

const iso = (time: number | null) => (time === null ? null : new Date(time).toISOString());

export async function viewJob(store: Store, record: JobRecord): Promise<Job> {
  const job = await viewIfThere(store, record);
  if (!job) throw noSuchJob(record.id);
  return job;
}

async function viewIfThere(store: Store, record: JobRecord): Promise<Job | undefined> {
  const { id, state, phase, stop, throughput } = record;
  const spec = (await specOf(store, id).read())?.value;
  if (!spec) return undefined;
  const { request } = spec;
  const isRunning = state === 'running';
  const [tally, sample, exported] = await Promise.all([
    !isRunning && record.tally
      ? record.tally
      : readLanes(store, record).then((lanes) => tallyOf(record, lanes)),
    request.dryRun || request.approval
      ? sampleDocument(store, id, request.dryRun).read()
      : undefined,
    spec.destination && phase === 'done' ? exportedDocument(store, id).read() : undefined,
  ]);
  const shownPhase = phase === 'surveying' ? 'reading' : phase;
  return {
    id,
    state,
    phase: state === 'awaitingApproval' ? 'staging' : shownPhase,
    progress: tally.progress,
    request:
      Object.keys(throughput).length > 0 || request.throughput
        ? { ...request, throughput }
        : request,
    inlineRows: spec.inlineRows ?? null,
    ruCap: spec.ruCap ?? null,
    plan: record.outline,
    counts: tally.counts,
    cost: tally.cost,
    ranges: { total: record.layout?.ranges ?? 0, done: tally.rangesDone },
    lanes: tally.lanes,
    createdAt: new Date(record.createdAt).toISOString(),
    finishedAt: iso(record.finishedAt),
    warnings: [...record.warnings],
    error: record.error,
    stopping: isRunning && stop !== null,
    pausedBy: state === 'paused' && stop?.kind === 'pause' ? stop.by : null,
    resumable: record.resumable,
    undoableUntil: request.undoable && !request.dryRun ? iso(record.keptUntil) : null,
    purge: spec.purge ?? null,
    sample: sample?.value.rows,
    files: exported?.value.files,
  };
}

const SLOW_STORE_PACE_MS = 50;

/** Gives the record once the job is not running, or the time is up. */
export async function waitForRest(
  store: Store,
  record: JobRecord,
  seconds: number,
): Promise<JobRecord> {
  const started = performance.now();
  let current = record;
  let readMs = 0;
  for (
    let waited = 0;
    current.state === 'running' && waited < seconds * 1000;
    waited = performance.now() - started
  ) {
    // The run may be in another process. Asking at this pace adds a hundredth to the wait. A remote
    // store, which the job needs too, gets a rest nine times as long as its quickest answer.
    await sleep(
      Math.min(1000, Math.max(2 + waited / 100, Math.min(9 * readMs, SLOW_STORE_PACE_MS))),
    );
    const asked = performance.now();
    current = await requireRecord(store, record.id);
    readMs = Math.min(readMs || Infinity, performance.now() - asked);
  }
  return current;
}

export interface JobsQuery {
  readonly state?: JobState;
  readonly table?: string;
  readonly limit: number;
  readonly cursor?: string;
}

const cursorSchema = z.tuple([z.string().nullable(), z.string()]);
const LISTING_PAGE = 200;
/** A filter that matches little ends its page early, with a cursor, instead of timing out. */
const MOST_LISTING_PAGES = 25;

/** Newest first. */
export async function listJobs(
  store: Store,
  { state, table, limit, cursor }: JobsQuery,
): Promise<PageOf<Job>> {
  const wanted = table?.replaceAll('"', '').toLowerCase();
  const fits = (record: JobRecord) =>
    (!state || record.state === state) && (!wanted || record.table.toLowerCase() === wanted);
  let [page, after] = decodeCursor(cursorSchema, cursor) ?? [null, ''];
  const items: Job[] = [];

  for (let pages = 0; pages < MOST_LISTING_PAGES; pages++) {
    const listing = await store.state.list(RECORDS, {
      limit: LISTING_PAGE,
      cursor: page ?? undefined,
    });
    const names = listing.entries.map(({ name }) => name).filter((name) => name > after);
    while (names.length > 0) {
      if (items.length >= limit) return { items, next: encodeCursor([page, after]) };
      const some = names.splice(0, limit - items.length);
      const jobs = await mapInPool(16, some, async (name) => {
        const record = (await new Document<JobRecord>(store.state, name).read())?.value;
        return record && fits(record) ? viewIfThere(store, record) : undefined;
      });
      items.push(...jobs.filter((job) => job !== undefined));
      after = some.at(-1)!;
    }
    if (listing.next === null) return { items, next: null };
    page = listing.next;
  }
  return { items, next: encodeCursor([page, after]) };
}

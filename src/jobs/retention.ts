// What an ended job leaves in the store, and for how long.
import { jobPaths } from '../store/job-paths.js';
import type { Store } from '../store/store.js';
import { claimDocument } from './idempotency.js';
import { markDue, markLive, unmarkDue, unmarkLive, type Expiry } from './indexes.js';
import { recordDocument, updateRecord, type JobRecord } from './record.js';
import { dropCursors } from './run/lane.js';

const DAY_MS = 86_400_000;
export const KEEP_ROWS_MS = 7 * DAY_MS;
const KEEP_JOB_MS = 30 * DAY_MS;

export async function deleteStagedData(store: Store, id: string): Promise<void> {
  await store.state.deleteAll(jobPaths(id).data);
}

/** Removes all that only carrying the job on would need. Its manifests stay. */
export async function deleteRowData(store: Store, { id, lanesUsed }: JobRecord): Promise<void> {
  await Promise.all([
    deleteStagedData(store, id),
    store.state.deleteAll(jobPaths(id).budget),
    dropCursors(store, id, lanesUsed),
  ]);
}

function listExpiries({ id, finishedAt, keptUntil }: JobRecord): Expiry[] {
  const job: Expiry = { id, of: 'job', at: (finishedAt ?? 0) + KEEP_JOB_MS };
  return keptUntil === null ? [job] : [job, { id, of: 'kept', at: keptUntil }];
}

/** Moves a job that has ended for good from the index of live jobs to that of expiries. */
export async function scheduleExpiry(store: Store, record: JobRecord): Promise<void> {
  await Promise.all(listExpiries(record).map((expiry) => markDue(store, expiry)));
  await unmarkLive(store, record.id);
}

/** Ends a failed job's chance to be resumed. */
export async function endResumability(store: Store, id: string): Promise<JobRecord> {
  const record = await updateRecord(store, id, ({ resumable }) =>
    resumable ? { resumable: false } : undefined,
  );
  if (record.state !== 'failed') return record;
  await deleteRowData(store, record);
  await scheduleExpiry(store, record);
  return record;
}

export async function deleteExpired(store: Store, expiry: Expiry): Promise<void> {
  const { id, of } = expiry;
  // The record goes first, so that an undo that was reading the images finds out.
  const record = await recordDocument(store, id).update((current) => ({
    ...current,
    keptUntil: null,
  }));
  if (of === 'job' && record) await deleteEndedJob(store, record);
  else await store.state.deleteAll(jobPaths(id).kept);
  await unmarkDue(store, expiry);
}

/** Removes an ended job and all that it stored. */
export async function deleteEndedJob(store: Store, record: JobRecord): Promise<void> {
  const { id, idempotencyKey } = record;
  // If this is cut short, the timer finds a live job without a record and finishes the work.
  await markLive(store, id);
  if (idempotencyKey !== null) await claimDocument(store, idempotencyKey).delete();
  await recordDocument(store, id).delete();
  await Promise.all(listExpiries(record).map((expiry) => unmarkDue(store, expiry)));
  await deleteRemains(store, id);
}

export async function deleteRemains(store: Store, id: string): Promise<void> {
  const { data, kept, work } = jobPaths(id);
  await Promise.all([data, kept, work].map((prefix) => store.state.deleteAll(prefix)));
  await unmarkLive(store, id);
}

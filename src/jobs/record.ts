import { randomBytes } from 'node:crypto';
import type { Cost } from '../cassandra/paced-session.js';
import { RingsweepError, type Problem } from '../contract/errors.js';
import type { Throughput } from '../contract/job-request.js';
import type { Counts, Job, JobState, PlanOutline } from '../contract/job.js';
import { Document } from '../store/documents.js';
import type { Store } from '../store/store.js';

/** In order. A job goes through those that it needs. */
export const PHASES = ['planning', 'surveying', 'reading', 'staging', 'applying', 'done'] as const;
export type Phase = (typeof PHASES)[number];

/** Where a running job is to come to rest, once its writes have stopped. */
export type Stop =
  | { readonly kind: 'pause'; readonly by: 'request' | 'maxDuration' }
  | { readonly kind: 'cancel' }
  | { readonly kind: 'fail'; readonly problem: Problem };

export interface Totals {
  readonly counts: Counts;
  readonly cost: Cost;
}

/** How far a job has come. */
export interface Tally extends Totals {
  readonly progress: number;
  readonly rangesDone: number;
  readonly lanes: Job['lanes'];
}

/** The part of a job that changes. Every lane reads it about once a second, so it is small. */
export interface JobRecord {
  readonly id: string;
  readonly table: string;
  readonly createdAt: number;
  readonly finishedAt: number | null;
  readonly state: JobState;
  /** Only the activities of this run may act. */
  readonly run: number;
  readonly stop: Stop | null;
  readonly throughput: Throughput;
  /** When `maxDuration` pauses this run. */
  readonly pauseAt: number | null;
  readonly approved: boolean;

  readonly phases: readonly Phase[];
  readonly phase: Phase;
  /** The files, pieces or ranges of this phase, and the lanes that share them. */
  readonly units: number;
  readonly lanes: number;
  /** The most lanes of any phase so far. */
  readonly lanesUsed: number;
  readonly layout: { readonly ranges: number; readonly lanes: number } | null;
  /** The routed input: how many pieces, and how many key columns its rows give. */
  readonly input: { readonly pieces: number; readonly keyLength: number } | null;

  readonly outline: PlanOutline;
  readonly warnings: readonly string[];
  /** What was counted outside the lanes. */
  readonly base: Totals;
  /** As of when the job last came to rest. */
  readonly tally: Tally | null;
  readonly error: Problem | null;
  readonly resumable: boolean;
  /** Until when an ended job's undo images, sample or rejects are kept. */
  readonly keptUntil: number | null;
  readonly idempotencyKey: string | null;
}

const ID = /^[0-9a-z]{9}-[0-9a-f]{12}$/;
const END_OF_TIME = 36 ** 9 - 1;

/** Ids count down, so that the store lists the newest job first. */
export function newJobId(now: number): string {
  return `${(END_OF_TIME - now).toString(36).padStart(9, '0')}-${randomBytes(6).toString('hex')}`;
}

export const RECORDS = 'jobs/';

export function recordOf(store: Store, id: string): Document<JobRecord> {
  if (!ID.test(id)) throw noSuchJob(id);
  return new Document(store.state, `${RECORDS}${id}.json`);
}

export function noSuchJob(id: string): RingsweepError {
  return new RingsweepError(
    'not_found',
    `There is no job ${JSON.stringify(id.slice(0, 100))}. GET /jobs lists those there are.`,
  );
}

export async function requireRecord(store: Store, id: string): Promise<JobRecord> {
  const found = await recordOf(store, id).read();
  if (!found) throw noSuchJob(id);
  return found.value;
}

/** Changes a record by compare-and-swap. `change` may throw, or give undefined to leave it. */
export async function updateRecord(
  store: Store,
  id: string,
  change: (record: JobRecord) => Partial<JobRecord> | undefined,
): Promise<JobRecord> {
  const updated = await recordOf(store, id).update((record) => {
    const patch = change(record);
    return patch && { ...record, ...patch };
  });
  if (!updated) throw noSuchJob(id);
  return updated;
}

/** Whether an activity of this run, working on this phase, still speaks for the job. */
export function isCurrent(
  record: JobRecord,
  { run, phase }: Pick<JobRecord, 'run' | 'phase'>,
): boolean {
  return record.state === 'running' && record.run === run && record.phase === phase;
}

export const noCost = (): Cost => ({ requestUnits: 0, statements: 0, throttled: 0, retries: 0 });

export function sum<T extends object>(a: T, b: Partial<T>): T {
  const entries = Object.entries(a) as [keyof T, number][];
  return Object.fromEntries(entries.map(([key, value]) => [key, value + Number(b[key] ?? 0)])) as T;
}

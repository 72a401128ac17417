import { durationMs } from '../contract/duration.js';
import type { JobRequest, ShownRequest } from '../contract/job-request.js';
import { hasEnded } from '../contract/job.js';
import { tableName } from '../cql/table.js';
import { outlineOf } from '../plan/outline.js';
import { layOut } from '../plan/sizing.js';
import { Document } from '../store/documents.js';
import { inputCounts, type StoredRejects } from '../sweep/input/input-files.js';
import { pathsOf } from '../sweep/paths.js';
import { noCounts } from '../sweep/sweep.js';
import { describeFailure } from './failure.js';
import { Idempotency } from './idempotency.js';
import { markLive } from './indexes.js';
import { claimOutput } from './outputs.js';
import { prepare, type Prepared } from './prepare.js';
import {
  newJobId,
  noCost,
  recordOf,
  requireRecord,
  sum,
  type JobRecord,
  type Phase,
} from './record.js';
import { removeRowData } from './retention.js';
import type { App } from './services.js';
import { routingOf, specOf } from './spec.js';

export function submitJob(
  app: App,
  request: JobRequest,
  idempotencyKey?: string,
): Promise<JobRecord> {
  return createOnce(app, request, idempotencyKey, (id) =>
    prepare(app, request, { id, now: Date.now() }),
  );
}

/** A job that is checked and ready to be stored. It may come with its ranges already cut. */
export type Draft = Prepared & Partial<Pick<JobRecord, 'layout'>>;

/** Creates the job that `draft` gives, unless the idempotency key has already created one. */
export async function createOnce(
  app: App,
  request: object,
  idempotencyKey: string | undefined,
  draft: (id: string) => Promise<Draft>,
): Promise<JobRecord> {
  const idempotency =
    idempotencyKey === undefined ? undefined : new Idempotency(app.store, idempotencyKey, request);
  const claimed = await idempotency?.jobId();
  const existing = claimed === undefined ? undefined : await recordOf(app.store, claimed).read();
  if (existing) return existing.value;

  const proposed = claimed ?? newJobId(Date.now());
  const drafted = await draft(proposed);
  const id = (await idempotency?.claim(proposed)) ?? proposed;
  // Another copy of the request came first, and an export's files are named after its job.
  if (id !== proposed) return createOnce(app, request, idempotencyKey, draft);
  return createJob(app, id, drafted, idempotency?.keyDigest);
}

/** Safe to repeat, even at once: the record is created last, and only its creator starts the run. */
export async function createJob(
  app: App,
  id: string,
  draft: Draft,
  idempotencyKey?: string,
): Promise<JobRecord> {
  const { store, log } = app;
  const { spec, inline } = draft;
  const paths = pathsOf(id);
  const record = newRecord(app, id, draft, idempotencyKey);

  if (spec.destination && spec.request.output !== undefined)
    await claimOutput(store, spec.request.output, id);
  // First, so that the timer finds whatever a crash leaves behind.
  await markLive(store, id);
  await Promise.all([
    specOf(store, id).swap(spec, null),
    inline && store.state.write(paths.input(0), inline.pack(record.layout!.ranges)),
    inline?.rejected &&
      new Document<StoredRejects>(store.state, paths.rejects(0)).write({ items: inline.rejects }),
  ]);
  if (await recordOf(store, id).swap(record, null)) {
    log('info', 'job.created', { jobId: id, action: spec.request.action, table: record.table });
    await startRun(app, record);
    return record;
  }
  const first = await requireRecord(store, id);
  if ((hasEnded(first.state) || first.phase === 'done') && !first.resumable)
    await removeRowData(store, id);
  return first;
}

/** The job is in the store, so if this fails the timer starts it. */
export async function startRun({ runner, log }: App, { id, run }: JobRecord): Promise<void> {
  try {
    await runner.start(id, run);
  } catch (error) {
    log('error', 'run.notStarted', { jobId: id, run, ...describeFailure(error) });
  }
}

export function pauseAtOf({ maxDuration }: ShownRequest, now: number): number | null {
  return maxDuration === undefined ? null : now + durationMs(maxDuration);
}

function newRecord(
  { settings }: App,
  id: string,
  draft: Draft,
  idempotencyKey?: string,
): JobRecord {
  const { spec, plan, inline, warnings } = draft;
  const { throughput = {} } = spec.request;
  const createdAt = Date.now();
  const budget = { throughput, cap: settings.RINGSWEEP_RU_PER_SECOND };
  const counts = inline
    ? sum(noCounts(), inputCounts(inline, routingOf(spec).keysOnly))
    : noCounts();
  return {
    id,
    table: tableName(spec.table),
    createdAt,
    finishedAt: null,
    state: 'running',
    run: 1,
    stop: null,
    throughput,
    pauseAt: pauseAtOf(spec.request, createdAt),
    approved: false,
    phases: phasesOf(draft),
    phase: 'planning',
    units: 0,
    lanes: 0,
    lanesUsed: 0,
    layout: draft.layout ?? (inline ? layOut(plan, budget, inline.accepted) : null),
    input: inline ? { pieces: 1, keyLength: inline.keyLength } : null,
    outline: outlineOf(plan),
    warnings,
    base: { counts, cost: noCost() },
    tally: null,
    error: null,
    resumable: false,
    keptUntil: null,
    idempotencyKey: idempotencyKey ?? null,
  };
}

/** An ordinary job stages as it applies, and an upsert's routed input is its change set. */
function phasesOf({ spec: { request }, plan }: Draft): Phase[] {
  const phases: Phase[] = ['planning'];
  if (request.file !== undefined) phases.push('surveying', 'reading');
  if (!plan.mutation || (plan.gated && request.action !== 'upsert')) phases.push('staging');
  if (plan.mutation && !request.dryRun) phases.push('applying');
  return [...phases, 'done'];
}

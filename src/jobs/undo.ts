import { RingsweepError } from '../contract/errors.js';
import type { UndoRequest } from '../contract/job-request.js';
import { hasEnded } from '../contract/job.js';
import { reversalOf } from '../plan/effect.js';
import { warningsOf } from '../plan/outline.js';
import { isKey } from '../cql/table.js';
import { changeOfColumn, checkTable } from './pins.js';
import { requireRecord, type JobRecord } from './record.js';
import { abandon } from './retention.js';
import type { App } from './services.js';
import { planOf, requireSpec, type JobSpec } from './spec.js';
import { createOnce, type Draft } from './submit.js';

/** Starts a job that takes back what another wrote. */
export function undoJob(
  app: App,
  id: string,
  options: UndoRequest,
  idempotencyKey?: string,
): Promise<JobRecord> {
  return createOnce(app, { undo: id, ...options }, idempotencyKey, () =>
    draftUndo(app, id, options),
  );
}

async function draftUndo(app: App, id: string, options: UndoRequest): Promise<Draft> {
  const { store, connection, settings } = app;
  const record = await requireRecord(store, id);
  const original = await requireSpec(store, id);
  checkUndoable(record, original);
  const session = await connection.session();

  const { table, consistency, readConsistency, ttl } = original.request;
  const reversal = reversalOf(planOf(original, record.input?.keyLength).mutation!, ttl);
  const current = await session.describeTable(original.table.keyspace, original.table.name);
  // Columns that the job did not touch may have been dropped or changed since.
  const columns = original.table.columns.filter(
    (column) =>
      isKey(column) || reversal.targets.includes(column.name) || !changeOfColumn(column, current),
  );
  const spec: JobSpec = {
    ...original,
    table: { ...original.table, columns },
    // The limits that kept the job polite hold for its undo too, unless new ones are given.
    request: {
      action: 'undo',
      table,
      job: id,
      consistency,
      readConsistency,
      throughput: Object.keys(record.throughput).length > 0 ? record.throughput : undefined,
      ...options,
    },
    input: null,
    inlineRows: undefined,
    undone: { ...reversal, jobId: id },
    purge: undefined,
  };
  await checkTable(app, session, spec);
  // A failed job must not carry on behind its own undo.
  if (record.resumable && !options.dryRun) checkUndoable(await abandon(store, id), original);

  const plan = planOf(spec);
  const { ranges, lanes } = record.layout ?? { ranges: 1, lanes: 1 };
  return {
    session,
    spec,
    plan,
    warnings: warningsOf(plan, { cap: settings.RINGSWEEP_RU_PER_SECOND, completeRows: true }),
    layout: { ranges, lanes: Math.min(ranges, options.throughput?.lanes ?? lanes) },
  };
}

function checkUndoable({ state, keptUntil }: JobRecord, { request }: JobSpec): void {
  const refuse = (reason: string) =>
    new RingsweepError('not_undoable', `The job cannot be undone: ${reason}.`);
  if (!request.undoable)
    throw refuse('it was not submitted with "undoable": true, so it kept no old values');
  if (request.dryRun) throw refuse('it was a dry run, and wrote nothing');
  if (!hasEnded(state)) throw refuse('it has not ended; cancel it first');
  if (keptUntil === null || keptUntil < Date.now())
    throw refuse('its old values were kept for 7 days, and are gone');
}

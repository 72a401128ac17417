import type { Session } from '../cassandra/session.js';
import { fieldError } from '../contract/errors.js';
import type { JobRequest } from '../contract/job-request.js';
import { LIMITS } from '../contract/limits.js';
import { warningsOf } from '../plan/outline.js';
import type { Plan } from '../plan/plan.js';
import { routeInlineRows } from '../sweep/input/inline-rows.js';
import type { RoutedPiece } from '../sweep/input/router.js';
import { destinationOf, formatsOf, pinFiles } from './job-files.js';
import { tooManyRejects } from './rejects.js';
import type { Shared } from './services.js';
import { planOf, routingOf, type JobSpec } from './spec.js';
import { resolveTable } from './tables.js';

export interface Prepared {
  readonly session: Session;
  readonly spec: JobSpec;
  readonly plan: Plan;
  readonly inline?: RoutedPiece;
  readonly warnings: readonly string[];
}

export interface Occasion {
  readonly id: string;
  /** The value of `now()`. */
  readonly now: number;
  readonly purge?: string;
}

/** Refuses all that can be known to be wrong with a request, and stores nothing. */
export async function prepare(
  shared: Shared,
  full: JobRequest,
  { id, now, purge }: Occasion,
): Promise<Prepared> {
  const { rows, ...request } = full;
  const { files } = shared.store;
  if (rows && rows.length > LIMITS.inlineRows) {
    throw fieldError(
      'too_large',
      'rows',
      `a request holds at most ${LIMITS.inlineRows} rows; upload a file instead`,
    );
  }
  const formats = formatsOf(full);
  const { session, table } = await resolveTable(shared, request.table);
  const fromFiles =
    request.file === undefined
      ? null
      : { files: await pinFiles(files, request.file), format: formats.read };
  const exports = request.action === 'export' && !request.dryRun;
  const spec: JobSpec = {
    request,
    table,
    database: session.identity,
    dialect: session.dialect.name,
    collectionMetadata: session.collectionMetadata,
    now,
    input: rows ? 'inline' : fromFiles,
    inlineRows: rows?.length,
    ruCap: session.dialect.metered ? shared.settings.RINGSWEEP_RU_PER_SECOND : undefined,
    destination: exports
      ? await destinationOf(files, request.output ?? `exports/${id}/`, formats.write)
      : undefined,
    purge,
  };

  const inline = rows && routeInlineRows(rows, routingOf(spec));
  const plan = planOf(spec, inline?.keyLength);
  if (inline && inline.rejected > (request.maxRejects ?? 0))
    throw tooManyRejects(inline.rejected, request, inline.rejects);
  const isComplete = (row: object) =>
    Object.values(row).filter((value) => value !== null || !request.ignoreNulls).length ===
    table.columns.length;
  // A file's columns are known once it is surveyed, and warned of then.
  const completeRows = rows?.every(isComplete) ?? true;
  const warnings = warningsOf(plan, { cap: shared.settings.RINGSWEEP_RU_PER_SECOND, completeRows });
  return { session, spec, plan, inline, warnings };
}

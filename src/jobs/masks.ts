// A role without UNMASK gets masks in place of values, and no error. No job may take them for data.
import { RequestFailure, type Session } from '../cassandra/session.js';
import { RingsweepError } from '../contract/errors.js';
import { qualified } from '../cql/names.js';
import { listUsedColumns } from '../plan/used-columns.js';
import type { JobPlan, PlannedJob } from './operation.js';

function findUses(plan: JobPlan): Map<string, string> {
  const { request, mutation, shownColumns = [] } = plan;
  // `verify` reads the cells that a delete cleared, even where nothing is checked before the write.
  const readsAgain = mutation?.check !== 'never' || Boolean(request.verify && request.columns);
  const checked = mutation && readsAgain ? [mutation.rows, mutation.statics] : [];
  const checks = checked.flatMap((write) => write?.scope.lookup ?? []);
  return listUsedColumns(plan, checks, shownColumns);
}

/** What a job that has begun must not find masked: also what it shows without having warned. */
function findPinnedUses({ spec, plan }: PlannedJob): Map<string, string> {
  const unwarned = (plan.shownColumns ?? []).filter(({ name }) => !spec.masked?.includes(name));
  return new Map([...unwarned.map(({ name }) => [name, 'export'] as const), ...findUses(plan)]);
}

function refuseUses(plan: JobPlan, uses: Map<string, string>, masked: readonly string[]): void {
  const faults = masked
    .filter((name) => uses.has(name))
    .map(
      (name) =>
        `The column ${name} is masked for this role, so the job would ${uses.get(name)!} its mask.`,
    );
  if (faults.length === 0) return;
  const remedy = `The role needs the UNMASK permission: GRANT UNMASK ON TABLE ${qualified(plan.table)} TO the role.`;
  throw new RingsweepError('database_denied', [...faults, remedy].join(' '));
}

/** Refuses a new job that would use any of the `masked` columns. */
export function refuseMasked(plan: JobPlan, masked: readonly string[]): void {
  refuseUses(plan, findUses(plan), masked);
}

/** Says which masks the user will be shown. A sample of a job that writes has whole rows. */
export function warnOfMasks({ spec, plan }: PlannedJob, hasSample: boolean): string[] {
  const shown = hasSample && plan.mutation ? plan.table.columns : (plan.shownColumns ?? []);
  const names = shown.map(({ name }) => name).filter((name) => spec.masked?.includes(name));
  if (names.length === 0) return [];
  const effect = plan.mutation
    ? 'The job does not use them, and only its sample shows them.'
    : 'Loading these rows back would write the masks over the data.';
  return [
    `This role lacks UNMASK, so it gets masks in place of the values of ${names.join(', ')}. ${effect}`,
  ];
}

/** Fails if a mask was added, or UNMASK revoked, after the job was created. */
export async function checkMasks(session: Session, planned: PlannedJob): Promise<void> {
  const { plan } = planned;
  const uses = findPinnedUses(planned);
  if (uses.size === 0) return;
  refuseUses(plan, uses, await session.access.listMasked(plan.table, new Set(uses.keys())));
}

/**
 * A mask can arrive between any two reads. So on a server that masks, this session hands over a page
 * only after a check that began once the page had come. Pages that come together share one check.
 */
export async function guardAgainstMasks(session: Session, planned: PlannedJob): Promise<Session> {
  if (!(await session.access.mayMask(planned.plan.table))) return session;
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  const check = () =>
    (next ??= running.then(() => {
      next = undefined;
      const checked = checkMasks(session, planned);
      running = checked.catch(() => undefined);
      return checked;
    }));

  return {
    ...session,
    async read(request) {
      const page = await session.read(request).catch((error: unknown) => {
        // This node masks the column, whatever another says, so reading it unpushed is no way out.
        if (error instanceof RequestFailure && error.message.includes('SELECT_MASKED'))
          throw new RingsweepError('database_denied', error.message);
        throw error;
      });
      await check();
      return page;
    },
  };
}

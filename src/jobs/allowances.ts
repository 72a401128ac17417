import type { Session } from '../cassandra/session.js';
import type { Table } from '../cql/table.js';
import { sendsTimestamps } from '../plan/plan.js';
import type { JobSpec } from './spec.js';

/** The first release would send `USING TIMESTAMP` all the same, and knows nothing of masks. */
const FIRST_VERSION_WITH_ALLOWANCES = 2;

type Allowances = Pick<JobSpec, 'masked' | 'protocolTimestamps' | 'leastVersion'>;

/** What the server allows the role of a new job, as the fields of its spec. */
export async function askAllowances(
  { access, dialect }: Session,
  table: Table,
  { writes, leastVersion }: { writes: boolean; leastVersion?: number },
): Promise<Allowances> {
  const isDated = writes && sendsTimestamps({ dialect, table }) && !table.isView;
  const [masked, takesTimestamps] = await Promise.all([
    access.listMasked(table),
    !isDated || access.takesUserTimestamps(table),
  ]);
  const isPlain = masked.length === 0 && takesTimestamps;
  return {
    masked: masked.length > 0 ? masked : undefined,
    protocolTimestamps: takesTimestamps ? undefined : true,
    leastVersion: isPlain
      ? leastVersion
      : Math.max(leastVersion ?? 1, FIRST_VERSION_WITH_ALLOWANCES),
  };
}

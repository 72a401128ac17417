import type { Job } from '../../client/client.js';
import { plural } from '../format.js';

export function onlyReads({ request: { action } }: Job): boolean {
  return action === 'count' || action === 'export';
}

export const writes = (job: Job) => !onlyReads(job) && !job.request.dryRun;

/** What a staged job would do, such as `Delete 12 rows`. */
export function effectOf({ request: { action, columns }, counts }: Job): string {
  const rows = plural(counts.matched, 'row');
  if (action === 'delete') return columns ? `Clear cells in ${rows}` : `Delete ${rows}`;
  return action === 'update' ? `Update ${rows}` : `Write ${rows}`;
}

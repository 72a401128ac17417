import type { Job } from '../../client/client.js';
import type { ShownRequest } from '../../contract/job-request.js';
import { plural } from '../format.js';

const VERBS: Record<ShownRequest['action'], string> = {
  delete: 'Delete from',
  update: 'Update',
  upsert: 'Upsert into',
  count: 'Count',
  export: 'Export',
  undo: 'Undo in',
};

export const titleOf = ({ request }: Job) => `${VERBS[request.action]} ${request.table}`;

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

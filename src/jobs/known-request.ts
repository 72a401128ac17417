import { RingsweepError } from '../contract/errors.js';
import { ACTION_RULES, shownRequestSchema } from '../contract/job-request.js';
import { NEWEST_REQUEST_VERSION } from '../contract/request-version.js';

/**
 * Refuses a stored request with an action, a field or a choice that this build does not have. The
 * stored version alone cannot tell, because two builds between releases share the newest one.
 */
export function checkKnown(stored: object, version: number): void {
  if (version < NEWEST_REQUEST_VERSION) return;
  const fields = Object.entries(stored).filter(([field]) => field !== 'rows');
  const request = shownRequestSchema.safeParse(Object.fromEntries(fields)).data;
  if (request?.action === 'undo') return;
  const known: readonly string[] = request ? ACTION_RULES[request.action].fields : [];
  if (fields.every(([field]) => known.includes(field))) return;
  const detail = 'The stored request uses something that this release does not know.';
  throw new RingsweepError('unknown_format', `${detail} Upgrade Ringsweep.`);
}

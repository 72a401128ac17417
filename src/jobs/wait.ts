import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '../store/store.js';
import { requireRecord, type JobRecord } from './record.js';

const SLOW_STORE_PACE_MS = 50;

/** Gives the record once the job is not running, or the time is up. */
export async function waitForRest(
  store: Store,
  record: JobRecord,
  seconds: number,
): Promise<JobRecord> {
  const started = performance.now();
  let current = record;
  let readMs = 0;
  for (
    let waited = 0;
    current.state === 'running' && waited < seconds * 1000;
    waited = performance.now() - started
  ) {
    // The run may be in another process. Asking at this pace adds a hundredth to the wait. A remote
    // store, which the job needs too, gets a rest nine times as long as its quickest answer.
    await sleep(
      Math.min(1000, Math.max(2 + waited / 100, Math.min(9 * readMs, SLOW_STORE_PACE_MS))),
    );
    const asked = performance.now();
    current = await requireRecord(store, record.id);
    readMs = Math.min(readMs || Infinity, performance.now() - asked);
  }
  return current;
}

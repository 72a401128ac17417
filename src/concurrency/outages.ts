import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';
/** Tries again while `attempt` fails on an outage, for up to `patienceMs`. */
export async function rideOutOutage<T>(
  attempt: () => Promise<T>,
  patienceMs: number,
  signal?: AbortSignal,
): Promise<T> {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof RingsweepError && error.isOutage) || performance.now() > deadline)
        throw error;
      await sleep(500);
      signal?.throwIfAborted();
    }
  }
}

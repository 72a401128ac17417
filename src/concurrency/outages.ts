import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';

/** A shorter run of failures is routine, and would only make a job's display flicker. */
const NOTABLE_MS = 2000;

/** What some work is waiting for. The server's words may quote a row, so they are never logged. */
export interface Outage {
  readonly what: 'database' | 'vault';
  /** In epoch milliseconds. */
  readonly since: number;
  readonly detail: string;
}

/** Follows the failures that some work has met since its last success. */
export class OutageWatch {
  #outage: Outage | undefined;

  failed(error: Error): void {
    const isVault = error instanceof RingsweepError && error.code === 'vault_unavailable';
    const since = this.#outage?.since ?? Date.now();
    this.#outage = { what: isVault ? 'vault' : 'database', since, detail: error.message };
  }

  succeeded(): void {
    this.#outage = undefined;
  }

  /** The outage, once it has lasted this long. */
  current(leastMs = NOTABLE_MS): Outage | undefined {
    const outage = this.#outage;
    return outage && Date.now() - outage.since >= leastMs ? outage : undefined;
  }
}

/** Who is told of a wait, and what ends it. */
export interface Waits {
  readonly watch: OutageWatch;
  readonly signal: AbortSignal;
}

/** Tries again while `attempt` fails on an outage, for up to `patienceMs`. */
export async function rideOutOutage<T>(
  attempt: () => Promise<T>,
  patienceMs: number,
  { signal, watch }: Partial<Waits> = {},
): Promise<T> {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    try {
      const result = await attempt();
      watch?.succeeded();
      return result;
    } catch (error) {
      if (!(error instanceof RingsweepError && error.isOutage) || performance.now() > deadline)
        throw error;
      watch?.failed(error);
      await sleep(500);
      signal?.throwIfAborted();
    }
  }
}

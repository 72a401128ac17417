import { setImmediate as nextTurn } from 'node:timers/promises';

/** A long computation that yields wherever it can be interrupted. */
export type Steps<T = void> = Generator<void, T, void>;

/** A loop over small items yields after this many. */
export const ITEMS_PER_STEP = 1024;

const SLICE_MS = 10;

export function runAtOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const next = steps.next();
    if (next.done) return next.value;
  }
}

/** Gives the event loop a turn every few milliseconds, so that leases and requests are served. */
export async function runInSlices<T>(steps: Steps<T>): Promise<T> {
  for (let since = performance.now(); ;) {
    const next = steps.next();
    if (next.done) return next.value;
    if (performance.now() - since < SLICE_MS) continue;
    await nextTurn();
    since = performance.now();
  }
}

import type { Session } from '../cassandra/session.js';
import { tune } from '../plan/sizing.js';
import type { ReadContext, SweepPlan } from '../sweep/context.js';
import type { Shared } from './services.js';

/** A request answers within seconds, or says that the database is out of reach. */
const REQUEST_PATIENCE_MS = 4000;

/** Reads on behalf of a request, under the cap on all jobs. */
export async function readForRequest<T>(
  { databases }: Shared,
  session: Session,
  plan: SweepPlan,
  read: (context: ReadContext) => Promise<T>,
): Promise<T> {
  const { pacer, ruCap } = databases.get();
  const tuning = tune(plan, { throughput: {}, cap: ruCap }, 8);
  const paced = pacer.open(session, {
    concurrency: tuning.concurrency,
    patienceMs: REQUEST_PATIENCE_MS,
  });
  try {
    return await read({ plan, tuning, paced });
  } finally {
    await paced.close();
  }
}

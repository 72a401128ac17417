import type { Session } from '../../cassandra/session.js';
import { tune } from '../../plan/sizing.js';
import { jobPaths } from '../../store/job-paths.js';
import type { ReadContext } from '../../sweep/context.js';
import type { JobRecord } from '../record.js';
import type { Services } from '../services.js';
import { sum, type Totals } from '../totals.js';
import { verifiedSession } from './preflight.js';

/** Makes the few reads that a job needs outside its lanes, within its budget, and adds up their cost. */
export async function readForJob<T>(
  services: Services,
  record: JobRecord,
  read: (context: ReadContext, session: Session) => Promise<T>,
): Promise<{ result: T; base: Totals }> {
  const { store, settings, databases, plans } = services;
  const { pacer, ruCap } = databases.get();
  const planned = await plans.getPlan(store, record);
  const { plan } = planned;
  const session = await verifiedSession(services, record, planned);
  const { throughput, base } = record;
  const tuning = tune(plan, { throughput, cap: ruCap }, 1);
  const paced = pacer.open(session, {
    budget: jobPaths(record.id).budget,
    limits: throughput,
    concurrency: tuning.concurrency,
    patienceMs: settings.RINGSWEEP_OUTAGE_SECONDS * 1000,
  });
  try {
    const result = await read({ plan, tuning, paced }, session);
    return { result, base: { ...base, cost: sum(base.cost, paced.cost) } };
  } finally {
    await paced.close();
  }
}

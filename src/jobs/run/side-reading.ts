import type { Session } from '../../cassandra/session.js';
import { tune } from '../../plan/sizing.js';
import { pathsOf } from '../../sweep/paths.js';
import type { Reading } from '../../sweep/sweep.js';
import { sum, type JobRecord, type Totals } from '../record.js';
import type { Services } from '../services.js';
import { verifiedSession } from './setting-out.js';

/** Makes the few reads that a job needs outside its lanes, on its budget and on its bill. */
export async function readForJob<T>(
  services: Services,
  record: JobRecord,
  read: (reading: Reading, session: Session) => Promise<T>,
): Promise<{ result: T; base: Totals }> {
  const { store, settings, pacing, plans } = services;
  const { spec, plan } = await plans.of(store, record);
  const session = await verifiedSession(services, record, spec);
  const { throughput, base } = record;
  const tuning = tune(plan, { throughput, cap: settings.RINGSWEEP_RU_PER_SECOND }, 1);
  const paced = pacing.open(session, {
    budget: pathsOf(record.id).budget,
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

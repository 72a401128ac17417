import { rideOutOutage } from '../../concurrency/outages.js';
import { tune } from '../../plan/sizing.js';
import { jobPaths } from '../../store/job-paths.js';
import type { PlanningRead, WithCost } from '../operation.js';
import type { JobRecord } from '../record.js';
import type { Services } from '../services.js';
import { sum } from '../totals.js';
import { verifiedSession } from './preflight.js';

/** Makes the few reads that a job needs outside its lanes, within its budget, and adds up their cost. */
export async function readForJob<T>(
  services: Services,
  record: JobRecord,
  read: PlanningRead<T>,
): Promise<WithCost<T>> {
  const { store, settings, databases, plans } = services;
  const { pacer, ruCap } = databases.get();
  const planned = await plans.getPlan(store, record);
  const { plan } = planned;
  const session = await verifiedSession(services, record, planned);
  const { throughput, base } = record;
  const tuning = tune(plan, { throughput, cap: ruCap }, 1);
  const patienceMs = settings.RINGSWEEP_OUTAGE_SECONDS * 1000;
  const paced = pacer.open(session, {
    budget: jobPaths(record.id).budget,
    limits: throughput,
    concurrency: tuning.concurrency,
    patienceMs,
  });
  try {
    const result = await read({ plan, tuning, paced }, () =>
      rideOutOutage(() => session.physicalPartitions(plan.table), patienceMs),
    );
    return { result, base: { ...base, cost: sum(base.cost, paced.cost) } };
  } finally {
    await paced.close();
  }
}

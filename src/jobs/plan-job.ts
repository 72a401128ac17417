import { runInSlices } from '../concurrency/steps.js';
import { DIALECTS } from '../cql/dialect.js';
import { checkInSteps, type Checked } from '../expression/check.js';
import { partitionLength } from '../plan/keys.js';
import type { JobPlan, Operation } from './operation.js';
import type { JobSpec } from './spec.js';

/** The slow part of planning, done so that a long list holds up nothing else. */
export function checkSpec({ request, table, now }: JobSpec): Promise<Checked> {
  return runInSlices(checkInSteps(request, { table, now }));
}

/** Until its files are read, a job's keys are taken to be partition keys. */
export function planJob(
  operation: Operation,
  spec: JobSpec,
  keyLength = partitionLength(spec.table),
  checked?: Checked,
): JobPlan {
  return operation.plan({
    ...spec,
    checked,
    dialect: DIALECTS[spec.dialect],
    inputKeyLength: spec.input ? keyLength : undefined,
  });
}

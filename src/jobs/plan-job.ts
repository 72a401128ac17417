import { DIALECTS } from '../cql/dialect.js';
import { partitionLength } from '../plan/keys.js';
import type { JobPlan, Operation } from './operation.js';
import type { JobSpec } from './spec.js';

/** Until its files are read, a job's keys are taken to be partition keys. */
export function planJob(
  operation: Operation,
  spec: JobSpec,
  keyLength = partitionLength(spec.table),
): JobPlan {
  return operation.plan({
    ...spec,
    dialect: DIALECTS[spec.dialect],
    inputKeyLength: spec.input ? keyLength : undefined,
  });
}

import { unknownCase } from '../contract/unknown-case.js';
import type { Pass } from './operation.js';
import { DONE } from './record.js';

/** Undefined once the job has finished all its passes. */
export function findPass(passes: readonly Pass[], key: string): Pass | undefined {
  if (key === DONE) return undefined;
  const pass = passes.find((candidate) => candidate.key === key);
  if (!pass) throw unknownCase('pass', key as never);
  return pass;
}

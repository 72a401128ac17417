import { RingsweepError } from './errors.js';

/**
 * Ends an exhaustive switch. The compiler fails if a case is missing, and a value that a newer
 * release stored is refused rather than taken for another.
 */
export function unknownCase(what: string, value: never): RingsweepError {
  const detail = `This release does not know the ${what} ${JSON.stringify(value)}. Upgrade Ringsweep.`;
  return new RingsweepError('unknown_format', detail);
}

import { inFlagTerms } from '../failures.js';
import { note } from './terminal.js';

const given = new Set<string>();

/** Every view of a job repeats its warnings, and a command gives each only once. */
export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) {
    if (!given.has(warning)) note(`warning: ${inFlagTerms(warning)}`, 'yellow');
    given.add(warning);
  }
}

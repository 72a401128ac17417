import type { Cost } from '../cassandra/paced-session.js';
import type { Counts } from '../contract/job.js';

export interface Totals {
  readonly counts: Counts;
  readonly cost: Cost;
}

export const noCost = (): Cost => ({ requestUnits: 0, statements: 0, throttled: 0, retries: 0 });

/** Adds the numbers of `b` to those of `a`. A field that `a` lacks is left out. */
export function sum<T extends object>(a: T, b: Partial<T>): T {
  const entries = Object.entries(a) as [keyof T, number][];
  return Object.fromEntries(entries.map(([key, value]) => [key, value + Number(b[key] ?? 0)])) as T;
}

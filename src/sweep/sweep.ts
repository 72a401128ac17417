import type { PacedSession } from '../cassandra/paced-session.js';
import type { Counts } from '../contract/job.js';
import type { Cell } from '../cql/types.js';
import type { Plan } from '../plan/plan.js';
import type { Tuning } from '../plan/sizing.js';
import type { Store } from '../store/store.js';
import type { Paths } from './paths.js';
import type { Progress } from './progress.js';

/** All that reading a plan's rows takes. */
export interface Reading {
  readonly plan: Plan;
  readonly tuning: Tuning;
  readonly paced: PacedSession;
}

/** What an activity lends to the work on a range. */
export interface Sweep extends Reading {
  readonly store: Store;
  readonly paths: Paths;
  readonly ranges: number;
  readonly progress: Progress;
  /** Differs for every activity of the lane. */
  readonly claim: number;
  /** Changes with every pause, approval and crash. Changes staged in another epoch are stale. */
  readonly epoch: number;
  /** Writes may have been made that the checkpoint does not show. */
  readonly recovered: boolean;
  /** The age at which a read no longer justifies a write. */
  readonly freshMs: number;
  readonly replicaGroup: ((partitionKey: readonly Cell[]) => number) | undefined;
  readonly signal: AbortSignal;
  /** True when the activity should return at the next good moment. */
  due(): boolean;
  /** Resolves if the activity may still change things, and fails if not. */
  confirm(): Promise<void>;
  /** Stores the checkpoint now. */
  save(): Promise<void>;
}

export const noCounts = (): Counts => ({
  scanned: 0,
  matched: 0,
  written: 0,
  skipped: 0,
  rejected: 0,
});

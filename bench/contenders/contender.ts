import type { Watched } from '../measure/usage.js';
import type { WorkloadName } from '../workloads.js';

export interface Task {
  readonly workload: WorkloadName;
  /** The file that a load reads, or the folder, not there yet, that an export writes. */
  readonly path: string;
}

/** Takes back what a run wrote. */
export type Undo = () => Promise<void>;

export interface Contender {
  readonly name: string;
  readonly processes: Watched;
  /** Where its input must be put, and its output is found. */
  readonly files: string;
  /** Gives its undo, if it has one. */
  run(task: Task): Promise<Undo | undefined> | Promise<void>;
}

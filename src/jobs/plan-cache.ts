import type { Store } from '../store/store.js';
import type { FindOperation, Pass, PlannedJob } from './operation.js';
import { checkSpec, planJob } from './plan-job.js';
import type { JobRecord } from './record.js';
import { specDocument, type JobSpec } from './spec.js';

const MOST_JOBS = 8;

/** A filter of a million keys takes seconds to parse and plan, and each activity needs it. */
export class PlanCache {
  readonly #findOperation: FindOperation;
  readonly #specs = new RecentJobs<JobSpec>();
  readonly #plans = new RecentJobs<PlannedJob>();

  constructor(findOperation: FindOperation) {
    this.#findOperation = findOperation;
  }

  getPlan(store: Store, { id, input }: JobRecord): Promise<PlannedJob> {
    return this.#plans.get(`${id} ${input?.keyLength ?? ''}`, async () => {
      const spec = await this.#getSpec(store, id);
      const operation = this.#findOperation(spec.request.action);
      return { spec, plan: planJob(operation, spec, input?.keyLength, await checkSpec(spec)) };
    });
  }

  async getPasses(store: Store, { id }: JobRecord): Promise<readonly Pass[]> {
    const spec = await this.#getSpec(store, id);
    return this.#findOperation(spec.request.action).passes(spec);
  }

  #getSpec(store: Store, id: string): Promise<JobSpec> {
    return this.#specs.get(id, () => specDocument(store, id).require());
  }
}

/** Keeps what was loaded for the jobs that were last asked for. A failure is not kept. */
class RecentJobs<T> {
  readonly #entries = new Map<string, Promise<T>>();

  get(name: string, load: () => Promise<T>): Promise<T> {
    const entry =
      this.#entries.get(name) ??
      load().catch((error: unknown) => {
        this.#entries.delete(name);
        throw error;
      });
    this.#entries.delete(name);
    this.#entries.set(name, entry);
    const [oldest = ''] = this.#entries.keys();
    if (this.#entries.size > MOST_JOBS) this.#entries.delete(oldest);
    return entry;
  }
}

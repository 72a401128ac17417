import type { Plan } from '../plan/plan.js';
import type { Store } from '../store/store.js';
import type { JobRecord } from './record.js';
import { planOf, requireSpec, type JobSpec } from './spec.js';

export interface Planned {
  readonly spec: JobSpec;
  readonly plan: Plan;
}

const MOST_PLANS = 8;

/** A filter of a million keys takes seconds to plan, and each of a job's activities needs it. */
export class PlanCache {
  readonly #plans = new Map<string, Promise<Planned>>();

  of(store: Store, { id, input }: JobRecord): Promise<Planned> {
    const name = `${id} ${input?.keyLength ?? ''}`;
    const planned = this.#plans.get(name) ?? this.#load(store, id, name, input?.keyLength);
    this.#plans.delete(name);
    this.#plans.set(name, planned);
    const [oldest = ''] = this.#plans.keys();
    if (this.#plans.size > MOST_PLANS) this.#plans.delete(oldest);
    return planned;
  }

  async #load(
    store: Store,
    id: string,
    name: string,
    keyLength: number | undefined,
  ): Promise<Planned> {
    try {
      const spec = await requireSpec(store, id);
      return { spec, plan: planOf(spec, keyLength) };
    } catch (error) {
      this.#plans.delete(name);
      throw error;
    }
  }
}

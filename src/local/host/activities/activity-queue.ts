import type { Outcome } from '../durable/execution.js';
import type { ActivityCall } from './run-activity.js';

/** A process that runs activities. It answers `undefined` if it died before the activity ended. */
export type Runner = (call: ActivityCall) => Promise<Outcome | undefined>;

interface Delivery {
  call: ActivityCall;
  deaths: number;
  resolve(outcome: Outcome): void;
}

/** An activity that kills every worker it meets fails in the end. */
const MAX_DEATHS = 10;

/** Hands activities out in order, each to the least loaded runner that is under the limit. */
export class ActivityQueue {
  readonly #loads = new Map<Runner, number>();
  readonly #waiting: Delivery[] = [];
  #failure: string | undefined;
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  add(runner: Runner): void {
    this.#loads.set(runner, 0);
    this.#dispatch();
  }

  remove(runner: Runner): void {
    this.#loads.delete(runner);
  }

  /** Fails what is waiting and all that comes later. */
  close(failure: string): void {
    this.#failure = failure;
    this.#dispatch();
  }

  call(call: ActivityCall): Promise<Outcome> {
    return new Promise((resolve) => {
      this.#waiting.push({ call, deaths: 0, resolve });
      this.#dispatch();
    });
  }

  #dispatch(): void {
    const failure = this.#failure;
    if (failure) for (const delivery of this.#waiting.splice(0)) delivery.resolve({ failure });
    while (this.#waiting.length > 0) {
      const [least] = [...this.#loads].sort(([, a], [, b]) => a - b);
      if (!least || least[1] >= this.#limit) return;
      void this.#deliver(this.#waiting.shift()!, least[0]);
    }
  }

  async #deliver(delivery: Delivery, runner: Runner): Promise<void> {
    this.#changeLoad(runner, 1);
    const outcome = await runner(delivery.call);
    this.#changeLoad(runner, -1);
    if (outcome) delivery.resolve(outcome);
    else if (++delivery.deaths < MAX_DEATHS) this.#waiting.unshift(delivery);
    else delivery.resolve({ failure: `Its worker died ${MAX_DEATHS} times.` });
    this.#dispatch();
  }

  #changeLoad(runner: Runner, change: number): void {
    const load = this.#loads.get(runner);
    if (load !== undefined) this.#loads.set(runner, load + change);
  }
}

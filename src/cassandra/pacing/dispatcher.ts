/** Waiting queues are asked again at least this often, which keeps their grants from lapsing. */
const LONGEST_SLEEP_MS = 200;
const SHORTEST_SLEEP_MS = 4;

export interface DispatchQueue {
  /** What it has been served so far, in whatever its budget counts. */
  served: number;
  /**
   * Starts its next request and gives 0, or gives the milliseconds to wait for that. Undefined if
   * it has nothing to start, and will call `wake` when it has.
   */
  step(now: number): number | undefined;
}

/**
 * Gives the turn to the queue that has been served least. Lanes work on different physical
 * partitions, so sharing a budget evenly between them spreads it over the table.
 */
export class Dispatcher {
  readonly #waiting = new Set<DispatchQueue>();
  #level = 0;
  #running = false;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;

  wake(queue: DispatchQueue): void {
    if (!this.#waiting.has(queue)) {
      // A queue that was idle starts level with the others, so it cannot claim the turns it missed.
      queue.served = Math.max(queue.served, this.#level);
      this.#waiting.add(queue);
    }
    this.run();
  }

  run(): void {
    if (this.#running) return;
    this.#running = true;
    const now = Date.now();
    let blocked: Set<DispatchQueue> | undefined;
    let sleep = LONGEST_SLEEP_MS;
    for (let next = this.#leastServed(blocked); next; next = this.#leastServed(blocked)) {
      const { served } = next;
      const wait = next.step(now);
      if (wait === undefined) this.#waiting.delete(next);
      else if (wait === 0) {
        // A queue that was blocked is also brought level. Otherwise a slow job's lane would shut
        // out one that woke later.
        this.#level = Math.max(this.#level, served);
        next.served += this.#level - served;
      } else {
        (blocked ??= new Set()).add(next);
        sleep = Math.min(sleep, wait);
      }
    }
    this.#running = false;
    this.#schedule(blocked ? now + Math.max(sleep, SHORTEST_SLEEP_MS) : Infinity, now);
  }

  #leastServed(blocked: Set<DispatchQueue> | undefined): DispatchQueue | undefined {
    let least: DispatchQueue | undefined;
    for (const queue of this.#waiting) {
      if (!blocked?.has(queue) && (!least || queue.served < least.served)) least = queue;
    }
    return least;
  }

  #schedule(at: number, now: number): void {
    if (at !== Infinity && at >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = at;
    if (at === Infinity) return;
    this.#timer = setTimeout(
      () => {
        this.#timerAt = Infinity;
        this.run();
      },
      Math.ceil(at - now),
    );
  }
}

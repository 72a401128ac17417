/** Waiting senders are asked again at least this often, which keeps their grants from lapsing. */
const LONGEST_SLEEP_MS = 200;
const SHORTEST_SLEEP_MS = 4;

export interface Sender {
  /** What it has been served so far, in whatever its budget counts. */
  served: number;
  /**
   * Starts its next request and gives 0, or gives the milliseconds to wait for that. Undefined if
   * it has nothing to start, and will call `wake` when it has.
   */
  step(now: number): number | undefined;
}

/**
 * Gives the turn to the sender that has been served least. Lanes sit on different physical
 * partitions, so even shares of a budget are what spreads it over the table.
 */
export class Dispatcher {
  readonly #waiting = new Set<Sender>();
  #level = 0;
  #running = false;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;

  wake(sender: Sender): void {
    if (!this.#waiting.has(sender)) {
      // Time spent idle earns no turns.
      sender.served = Math.max(sender.served, this.#level);
      this.#waiting.add(sender);
    }
    this.run();
  }

  run(): void {
    if (this.#running) return;
    this.#running = true;
    const now = Date.now();
    let blocked: Set<Sender> | undefined;
    let sleep = LONGEST_SLEEP_MS;
    for (let next = this.#leastServed(blocked); next; next = this.#leastServed(blocked)) {
      const { served } = next;
      const wait = next.step(now);
      if (wait === undefined) this.#waiting.delete(next);
      else if (wait === 0) {
        // Nor does time spent waiting, or a slow job's lane would shut out one that woke later.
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

  #leastServed(blocked: Set<Sender> | undefined): Sender | undefined {
    let least: Sender | undefined;
    for (const sender of this.#waiting) {
      if (!blocked?.has(sender) && (!least || sender.served < least.served)) least = sender;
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

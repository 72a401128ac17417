/** How many requests a paced session keeps in flight. Failures halve it and successes raise it. */
export class ConcurrencyWindow {
  size: number;
  /** Up to here it grows quickly, and beyond by one for each full window of successes. */
  #threshold: number;
  #cutAt = -Infinity;
  #succeededSinceCut = true;
  readonly #most: number;

  constructor(most: number, start: number) {
    this.#most = most;
    this.size = Math.max(1, Math.min(most, start));
    this.#threshold = most;
  }

  succeeded(): void {
    const growth = this.size < this.#threshold ? 0.25 : 1 / this.size;
    this.size = Math.max(1, Math.min(this.#most, this.size + growth));
    this.#succeededSinceCut = true;
  }

  /** Falls to `size` without taking that for the server's capacity. */
  shrink(size: number): void {
    this.size = Math.min(this.size, size);
  }

  /** Requests that were in flight together fail together, and count once. */
  strained(sentAt: number, now: number): void {
    if (sentAt <= this.#cutAt) return;
    this.#cutAt = now;
    this.size = Math.max(1, this.size / 2);
    // An outage halves the window many times, but only its first failure says anything about
    // capacity.
    if (this.#succeededSinceCut) this.#threshold = this.size;
    this.#succeededSinceCut = false;
  }
}

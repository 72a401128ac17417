import { RingsweepError } from '../../contract/errors.js';
import type { Ledger } from './ledger.js';

// In seconds of the budget. Ten seconds may run 5% over, which is one page and the BURST of two
// processes that stall together and then catch up.
const SMALLEST_GRANT = 0.05;
const LARGEST_GRANT = 0.17;
const BURST = 0.2;
const KEPT = 0.01;

/** A grant of exactly a request's price has to pay for it, whatever floating point makes of it. */
const ROUNDING = 1 - 1e-9;
const LAPSE_MS = 1500;
const STORE_RETRY_MS = 250;

interface Grant {
  /** When the next of its units falls due. */
  start: number;
  units: number;
}

/**
 * One process's part of a budget of `rate` units a second. It leases short grants from the ledger
 * ahead of need, and their units fall due evenly, so that requests leave evenly.
 */
export class SharedBudget {
  /** Since when the store has left a lease unanswered. */
  #stalledSince: number | undefined;
  /** Why the last lease failed. */
  #failure: unknown;
  /** Units that have fallen due and are not spent. Below zero, a debt. */
  #balance = 0;
  readonly #grants: Grant[] = [];
  /** About what this process spent in the last second. */
  #demand = 0;
  /** Others have booked well ahead, so the budget stays busy without this process leasing early. */
  #contended = false;
  #updatedAt = Date.now();
  #leasing: Promise<void> | undefined;
  #leaseAfter = 0;
  readonly #ledger: Ledger;
  readonly #onLease: () => void;

  constructor(
    ledger: Ledger,
    public rate: number,
    onLease: () => void,
  ) {
    this.#ledger = ledger;
    this.#onLease = onLease;
  }

  /** Milliseconds until `units` may be spent, Infinity while that is up to the store. */
  wait(units: number, now: number): number {
    this.#accrue(now, units);
    let held = this.#balance;
    let started = this.#balance;
    for (const grant of this.#grants) {
      held += grant.units;
      if (grant.start <= now) started += grant.units;
    }
    // A slow process takes small grants, so that it holds nothing that a fast one could use.
    const size = Math.min(
      Math.max(this.#demand, this.rate * SMALLEST_GRANT),
      this.rate * LARGEST_GRANT,
    );
    // Grants pay for whole requests: a remainder would sit unspent until the next grant.
    const whole = Math.max(1, Math.floor(size / units)) * units;
    if (held < units * ROUNDING) this.#lease(whole - held + this.#forfeit(), now);
    else if (!this.#contended && held < units + size * 0.75) this.#lease(whole, now);

    if (started >= units * ROUNDING) return Math.max(0, (-this.#balance / this.rate) * 1000);
    return (this.#grants.find((grant) => grant.start > now)?.start ?? Infinity) - now;
  }

  /** The error that ends a wait which began at `since`, if it is time to end it. */
  outage(since: number, patienceMs: number, now: number): Error | undefined {
    const failure = this.#failure;
    const stalledSince = this.#stalledSince;
    if (failure instanceof RingsweepError && !failure.isOutage) return failure;
    if (stalledSince === undefined || now - Math.max(since, stalledSince) <= patienceMs) return;
    if (failure instanceof RingsweepError) return failure;
    const detail = 'The store did not answer when asked for a share of the throughput budget';
    return new RingsweepError('store_unavailable', detail);
  }

  /** Negative units are a refund. */
  spend(units: number): void {
    this.#balance -= units;
    this.#demand = Math.max(0, this.#demand + units);
  }

  /** What is held and owed keeps its units if the rate rises, and its duration if it falls. */
  setRate(rate: number): void {
    if (rate === this.rate) return;
    const now = Date.now();
    this.#accrue(now, 0);
    const shrink = Math.min(1, rate / this.rate);
    this.#balance *= shrink;
    for (const grant of this.#grants) this.#convert(grant, this.rate, rate, now);
    this.rate = rate;
  }

  /** Leaves the debt in the ledger, or hands back what was leased and is not yet due. */
  async release(): Promise<void> {
    await this.#leasing;
    this.#accrue(Date.now(), 0);
    // What has fallen due and gone unused is lost: spending it later would be a burst.
    const held = this.#grants.reduce((sum, { units }) => sum + units, Math.min(0, this.#balance));
    if (held !== 0) await this.#ledger.correct(-held, this.rate);
  }

  #convert(grant: Grant, from: number, to: number, now: number): void {
    if (to < from) grant.units *= to / from;
    else if (grant.start > now) grant.start = now + ((grant.start - now) * from) / to;
  }

  #accrue(now: number, wanted: number): void {
    for (let grant = this.#grants[0]; grant && grant.start < now; grant = this.#grants[0]) {
      const due = Math.min(grant.units, ((now - grant.start) / 1000) * this.rate);
      this.#balance += due;
      grant.units -= due;
      grant.start = now;
      if (grant.units <= 0) this.#grants.shift();
    }
    const idleMs = Math.max(0, now - this.#updatedAt);
    const most = idleMs > LAPSE_MS ? 0 : Math.max(this.rate * BURST, wanted);
    this.#balance = Math.min(this.#balance, most);
    this.#demand *= Math.exp(-idleMs / 1000);
    this.#updatedAt = now;
  }

  /** Many processes, each keeping a refund for later, would add up to a burst. */
  #forfeit(): number {
    if (!this.#contended || this.#leasing) return 0;
    const excess = Math.max(0, this.#balance - this.rate * KEPT);
    this.#balance -= excess;
    return excess;
  }

  #lease(units: number, now: number): void {
    if (this.#leasing || now < this.#leaseAfter) return;
    this.#stalledSince ??= now;
    this.#leasing = this.#book(units, this.rate).finally(() => {
      this.#leasing = undefined;
      this.#onLease();
    });
  }

  async #book(units: number, rate: number): Promise<void> {
    try {
      const start = await this.#ledger.book(units, rate);
      this.#stalledSince = this.#failure = undefined;
      if (start === undefined) return;
      this.#contended = start - Date.now() > 2 * LARGEST_GRANT * 1000;
      const grant = { start, units };
      this.#convert(grant, rate, this.rate, Date.now());
      this.#grants.push(grant);
    } catch (error) {
      this.#failure = error;
      this.#leaseAfter = Date.now() + STORE_RETRY_MS;
    }
  }
}

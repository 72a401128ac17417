import type { PacingMemory } from '../paced-session.js';

/** RU/s. The smallest table has 400, and a job spreads eight lanes over it. */
const LEAST_FIRST_PACE = 50;
const LEAST_PACE = 25;
/** So many throttles in a row, or successes before a first throttle, are unlikely to be chance. */
const LONG_RUN = 8;
const LONG_RUN_AFTER_GIVING_UP = 13;
const CLEAN_RUN = 40;
/** Throttling that is neither a long run nor the end of a clean one is watched for this long. */
const FIRST_WATCH_MS = 1200;
const GENTLE_CUT = 0.94;
/** For a throttle that follows the last cut within a few successes. */
const HARD_CUT = 0.82;
const FEW_SUCCESSES = 8;
/** Throttles this close together are one event, and the other lanes need time to react too. */
const EVENT_MS = 150;
/** If the lane is still throttled at this share of its best pace, slowing down is not helping. */
const GIVE_UP = 0.2;
/** How long the lane then runs without a pace, measuring what gets through. */
const WATCH_MS = 3000;
const MEASURE_MS = 2000;
const BURST_MS = 100;
const UNTOLD_HOLD_MS = 50;

/**
 * Finds the RU/s that the table will give one lane, and paces the lane just under it. Each lane has
 * its own, because the limit is per physical partition.
 * 1. Until the server throttles, the lane is not paced.
 * 2. Each throttle cuts the pace.
 * 3. The pace then rises, slowly near the last limit and quickly once it is well past it.
 */
export class LimitFinder {
  /** The pace after the last cut; Infinity while there is none. */
  #base: number;
  #best: number;
  #cutAt = -Infinity;
  /** Time since the last cut in which the pace was what held the lane back. */
  #pressedMs = 0;
  #pressedUntil = -Infinity;
  #successes = 0;
  /** Throttles since the last success. */
  #run = 0;
  #longRun = LONG_RUN;
  #watchUntil: number | undefined;
  #nextAt = 0;
  /** RU served and time passed, both fading over MEASURE_MS. */
  #served = 0;
  #servedMs = 0;
  #servedAt = Date.now();
  readonly #onGiveUp: () => void;

  constructor(memory: PacingMemory, onGiveUp: () => void) {
    this.#onGiveUp = onGiveUp;
    this.#base = this.#best = memory.pace ?? Infinity;
  }

  /** RU/s. */
  get pace(): number {
    const seconds = this.#pressedMs / 1000;
    // A slow lane probes less often, or its probes would be a large share of its requests.
    const age = Math.max(seconds / 4, Math.min(seconds, this.#successes / 30));
    // The square root favours slow lanes, so that those on one partition drift towards equal shares.
    const gentle = (0.2 * age) / Math.sqrt(this.#base);
    return this.#base * (1 + gentle + 0.01 * age + 0.003 * age ** 3);
  }

  wait(now: number): number {
    if (this.#nextAt <= now) return 0;
    this.#pressedMs += Math.max(0, this.#nextAt - Math.max(now, this.#pressedUntil));
    this.#pressedUntil = Math.max(this.#pressedUntil, this.#nextAt);
    return this.#nextAt - now;
  }

  /** Negative units are a refund. */
  spend(units: number, now: number): void {
    if (this.#base === Infinity) return;
    this.#nextAt = Math.max(this.#nextAt, now - BURST_MS) + (units / this.pace) * 1000;
  }

  succeeded(charge: number, now: number): void {
    this.#fade(now);
    this.#served += charge;
    this.#successes++;
    this.#run = 0;
  }

  throttled(price: number, retryAfterMs: number | undefined, now: number): void {
    this.#run++;
    if (this.#base === Infinity) {
      if (this.#isAtLimit(now)) this.#begin(now);
    } else if (this.#successes > 0 && now - this.#cutAt > EVENT_MS) this.#cut(now);
    if (this.#base === Infinity) return;
    // At least one request's turn is missed, which lets an empty partition gather a little.
    this.#nextAt = Math.max(
      this.#nextAt + (price / this.pace) * 1000,
      now + (retryAfterMs ?? UNTOLD_HOLD_MS),
    );
    this.#pressedUntil = Math.max(this.#pressedUntil, this.#nextAt);
  }

  memory(): PacingMemory {
    return this.#base === Infinity ? {} : { pace: this.pace };
  }

  /** A lane that runs into the limit unpaced is throttled many times over. Less may be chance. */
  #isAtLimit(now: number): boolean {
    const first = this.#watchUntil === undefined;
    this.#watchUntil ??= now + FIRST_WATCH_MS;
    return (
      now >= this.#watchUntil ||
      this.#run >= this.#longRun ||
      (first && this.#successes >= CLEAN_RUN)
    );
  }

  #begin(now: number): void {
    this.#fade(now);
    // The server allows a second's worth at once, so a shorter burst overstates its rate.
    this.#best = Math.max(LEAST_FIRST_PACE, this.#served / Math.max(1, this.#servedMs / 1000));
    this.#restart(this.#best, now);
  }

  #cut(now: number): void {
    const base = this.pace * (this.#successes < FEW_SUCCESSES ? HARD_CUT : GENTLE_CUT);
    this.#best = Math.max(this.#best, this.pace);
    if (base >= Math.max(this.#best * GIVE_UP, LEAST_PACE)) {
      this.#restart(base, now);
      return;
    }
    this.#restart(Infinity, now);
    this.#longRun = LONG_RUN_AFTER_GIVING_UP;
    this.#run = 0;
    this.#onGiveUp();
    this.#watchUntil = now + WATCH_MS;
    this.#servedAt = now;
    this.#served = this.#servedMs = this.#nextAt = 0;
  }

  #restart(base: number, now: number): void {
    this.#base = base;
    this.#cutAt = now;
    this.#pressedMs = this.#successes = 0;
  }

  #fade(now: number): void {
    const kept = Math.exp(-Math.max(0, now - this.#servedAt) / MEASURE_MS);
    this.#served *= kept;
    this.#servedMs = this.#servedMs * kept + MEASURE_MS * (1 - kept);
    this.#servedAt = now;
  }
}

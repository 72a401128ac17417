import type { PacingMemory } from '../channel.js';

/** A first throttle after this many successes is taken for the table's limit straight away. */
const CLEAN_RUN = 8;
/** Other throttling is watched for this long, to measure what gets through. */
const WATCH_MS = 2000;
const FIRST_CUT = 0.94;
const REPEATED_CUT = 0.87;
/** Still throttled at this share of the best pace, slowing down is evidently no cure. */
const GIVE_UP = 0.25;
const BURST_SECONDS = 0.25;

/**
 * Finds the RU/s that the table will give one lane, and paces the lane just under it. Each lane
 * has its own, because the limit is per physical partition. There is no pace until the server
 * throttles. Each throttle then cuts the pace, and it climbs again: gently near the last limit,
 * steeply once that is well behind.
 */
export class LimitFinder {
  /** The pace after the last cut; Infinity while there is none. */
  private base: number;
  private best: number;
  private cutAt = -Infinity;
  /** Time since the last cut in which the pace was what held the lane back. */
  private pressedMs = 0;
  private waitedAt = -Infinity;
  private successes = 0;
  private watchingSince: number | undefined;
  private nextAt = 0;
  /** RU served and time passed, both fading over WATCH_MS. */
  private served = 0;
  private servedMs = 0;
  private servedAt = Date.now();

  constructor(memory: PacingMemory) {
    this.base = this.best = memory.pace ?? Infinity;
  }

  /** RU/s. */
  get pace(): number {
    const seconds = this.pressedMs / 1000;
    // A slow lane probes less often, or its probes would be a large share of its requests.
    const age = Math.max(seconds / 3, Math.min(seconds, this.successes / 25));
    return this.base * (1 + 0.02 * age + 0.003 * age ** 3);
  }

  wait(now: number): number {
    if (this.nextAt <= now) return 0;
    if (this.base !== Infinity) {
      this.pressedMs += Math.max(0, this.nextAt - Math.max(now, this.waitedAt));
      this.waitedAt = Math.max(this.waitedAt, this.nextAt);
    }
    return this.nextAt - now;
  }

  /** Negative units are a refund. */
  spend(units: number, now: number): void {
    if (this.base === Infinity) return;
    this.nextAt = Math.max(this.nextAt, now - BURST_SECONDS * 1000) + (units / this.pace) * 1000;
  }

  succeeded(charge: number, now: number): void {
    this.fade(now);
    this.served += charge;
    this.successes++;
  }

  throttled(sentAt: number, holdMs: number, now: number): void {
    // Requests that left before the last cut say nothing about the pace since.
    if (sentAt <= this.cutAt) return;
    if (this.base === Infinity ? !this.begin(now) : !this.cut()) return;
    this.cutAt = now;
    this.pressedMs = this.successes = 0;
    this.nextAt = this.waitedAt = Math.max(this.nextAt, now + holdMs);
  }

  memory(): PacingMemory {
    return this.base === Infinity ? {} : { pace: this.pace };
  }

  private begin(now: number): boolean {
    const clean = this.watchingSince === undefined && this.successes >= CLEAN_RUN;
    this.watchingSince ??= now;
    this.fade(now);
    if (!clean && (now - this.watchingSince < WATCH_MS || this.served < 1)) return false;
    // The server allows a second's worth at once, so a shorter burst overstates its rate.
    this.base = this.best = this.served / Math.max(1, this.servedMs / 1000);
    return true;
  }

  private cut(): boolean {
    this.best = Math.max(this.best, this.pace);
    this.base = this.pace * (this.successes < CLEAN_RUN ? REPEATED_CUT : FIRST_CUT);
    if (this.base >= this.best * GIVE_UP) return true;
    this.base = Infinity;
    this.watchingSince = this.servedAt = Date.now();
    this.served = this.servedMs = this.nextAt = 0;
    return false;
  }

  private fade(now: number): void {
    const kept = Math.exp(-Math.max(0, now - this.servedAt) / WATCH_MS);
    this.served *= kept;
    this.servedMs = this.servedMs * kept + WATCH_MS * (1 - kept);
    this.servedAt = now;
  }
}

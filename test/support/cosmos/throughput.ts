export interface Provisioning {
  /** Of each table, shared equally between its physical partitions. */
  readonly ruPerSecond: number;
  readonly physicalPartitions: number;
  /** How the service refills a partition is not public, so both likely ways are here. */
  readonly refill: 'continuous' | 'eachSecond';
}

const WRITE_PER_KB: Readonly<Record<string, number>> = { insert: 5.5, update: 11, delete: 7 };

export function writeCharge(verb: string, bytes: number): number {
  return (WRITE_PER_KB[verb] ?? 0) * Math.max(1, Math.ceil(bytes / 1024));
}

export function readCharge(byKey: boolean, rows: number, bytes: number): number {
  if (byKey && rows <= 1) return Math.max(1, Math.ceil(bytes / 1024));
  return Math.round((2.5 + rows * 0.1 + (bytes / 1024) * 0.2) * 100) / 100;
}

/** A physical partition's RU. It holds one second's worth, and a request may overdraw it. */
export class Bucket {
  #balance: number;
  #filledAt = Date.now();
  readonly #rate: number;
  readonly #refill: Provisioning['refill'];

  constructor(rate: number, refill: Provisioning['refill']) {
    this.#rate = rate;
    this.#refill = refill;
    this.#balance = rate;
  }

  /** 0 if a request may run now, else the RetryAfterMs to answer it with. */
  retryAfterMs(now: number): number {
    const step = this.#refill === 'eachSecond' ? 1000 : 1;
    const passed = Math.floor((now - this.#filledAt) / step) * step;
    this.#balance = Math.min(this.#rate, this.#balance + (passed / 1000) * this.#rate);
    this.#filledAt += passed;
    if (this.#balance > 0) return 0;
    const steps = Math.floor(((-this.#balance / this.#rate) * 1000) / step) + 1;
    return this.#filledAt + steps * step - now;
  }

  take(requestUnits: number): void {
    this.#balance -= requestUnits;
  }
}

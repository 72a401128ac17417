import { rateTooLarge } from './errors.js';
import type { Statement } from './statement.js';
import { Bucket, type Provisioning } from './throughput.js';

/** Each but `omitRetryAfter` is the share of requests, from 0 to 1, that it happens to. */
export interface Faults {
  throttle: number;
  omitRetryAfter: boolean;
  shortPages: number;
  emptyPages: number;
  /** Of the requests that carry a paging state. */
  refusePagingStates: number;
  /** The request is carried out, and its connection is cut before the answer. */
  dropConnections: number;
}

/** One request to a user's table. A throttled one costs nothing. */
export interface Charge {
  readonly at: number;
  readonly username: string;
  readonly verb: string;
  readonly partition: number;
  readonly requestUnits: number;
  readonly throttled: boolean;
}

export interface Known extends Statement {
  /** The markers that make up the partition key, if the statement names one partition. */
  readonly keyMarkers: readonly number[];
}

export const NO_FAULTS: Readonly<Faults> = {
  throttle: 0,
  omitRetryAfter: false,
  shortPages: 0,
  emptyPages: 0,
  refusePagingStates: 0,
  dropConnections: 0,
};

/** What all connections to the imitation share. */
export class Account {
  acceptsToken: ((token: string) => boolean) | undefined;
  readonly faults = { ...NO_FAULTS };
  readonly stats = {
    refused: [] as { statement: string; reason: string }[],
    charges: [] as Charge[],
    requestUnits: 0,
    throttled: 0,
    logins: 0,
    failedLogins: 0,
    /** How often each fault has struck. */
    faults: {
      throttle: 0,
      shortPages: 0,
      emptyPages: 0,
      refusePagingStates: 0,
      dropConnections: 0,
    },
  };
  /** By the id in hex. */
  readonly prepared = new Map<string, Known>();
  readonly #buckets = new Map<string, Bucket>();
  #seed: number;

  constructor(
    public password: string,
    public provisioning: Provisioning,
    seed: number,
  ) {
    this.#seed = seed;
  }

  provision(changes: Partial<Provisioning>): void {
    this.provisioning = { ...this.provisioning, ...changes };
    this.#buckets.clear();
  }

  /** From 0 up to 1, and the same series for the same seed. */
  random(): number {
    this.#seed = (Math.imul(this.#seed, 1664525) + 1013904223) >>> 0;
    return this.#seed / 2 ** 32;
  }

  strikes(fault: keyof Account['stats']['faults']): boolean {
    if (this.faults[fault] === 0 || this.random() >= this.faults[fault]) return false;
    this.stats.faults[fault]++;
    return true;
  }

  /** The answer to a throttled request, or else a function that charges for it. */
  admit(statement: Statement, partition: number, username: string) {
    const { verb } = statement;
    const bucket = this.#bucket(statement, partition);
    const record = (requestUnits: number, throttled: boolean) =>
      this.stats.charges.push({
        at: Date.now(),
        username,
        verb,
        partition,
        requestUnits,
        throttled,
      });

    const retryAfterMs = this.strikes('throttle')
      ? 5 + Math.floor(this.random() * 45)
      : bucket.retryAfterMs(Date.now());
    if (retryAfterMs > 0) {
      this.stats.throttled++;
      record(0, true);
      return rateTooLarge(this.faults.omitRetryAfter ? undefined : retryAfterMs);
    }
    return (requestUnits: number) => {
      bucket.take(requestUnits);
      this.stats.requestUnits += requestUnits;
      record(requestUnits, false);
    };
  }

  #bucket({ keyspace = '', table = '' }: Statement, partition: number): Bucket {
    const { ruPerSecond, physicalPartitions, refill } = this.provisioning;
    const key = `${keyspace}.${table}.${partition}`;
    const bucket = this.#buckets.get(key) ?? new Bucket(ruPerSecond / physicalPartitions, refill);
    this.#buckets.set(key, bucket);
    return bucket;
  }
}

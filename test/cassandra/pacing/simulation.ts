import { afterEach, beforeEach, vi } from 'vitest';
import { RequestFailure } from '../../../src/cassandra/session.js';
import { RingsweepError } from '../../../src/contract/errors.js';
import { DIALECTS } from '../../../src/cql/dialect.js';
import { Bucket } from '../../support/cosmos/throughput.js';

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const pass = (seconds) => vi.advanceTimersByTimeAsync(seconds * 1000);

/** Time starts at 0 and moves only by `pass`, and chance is seeded: every run is the same. */
export function useSimulatedTime() {
  beforeEach(() => {
    vi.useFakeTimers({ now: 0, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
    let seed = 7;
    Math.random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  });
  const { random } = Math;
  afterEach(() => {
    vi.useRealTimers();
    Math.random = random;
  });
}

/** The two calls that budgets make, with Blob Storage's latency. */
export function simulatedStore() {
  const store = { objects: new Map(), calls: 0, writes: 0, down: false, read, swap };
  async function reach() {
    store.calls++;
    await sleep(5 + Math.random() * 15);
    if (store.down) throw new RingsweepError('store_unavailable', 'The store is down');
  }
  async function read(name) {
    await reach();
    return store.objects.get(name);
  }
  async function swap(name, data, etag) {
    await reach();
    if ((store.objects.get(name)?.etag ?? null) !== etag) return undefined;
    store.objects.set(name, { data, etag: String(++store.writes) });
    return String(store.writes);
  }
  return store;
}

/** A table as a session shows it. A statement's first value is its physical partition. */
export function simulatedTable(options: any = {}) {
  const { dialect = 'cosmos', ruPerSecond = 1e9, partitions = 1, refill = 'continuous' } = options;
  const buckets = Array.from(
    { length: partitions },
    () => new Bucket(ruPerSecond / partitions, refill),
  );
  const table = {
    dialect: DIALECTS[dialect],
    writeCharge: 10,
    rowCharge: 0.2,
    retryAfter: true,
    /** Gives the failure for a request, if it is to fail. */
    fail: (): any => undefined,
    served: [] as { at: number; amount: number; partition: number }[],
    attempts: [] as number[],
    throttled: 0,
    inFlight: 0,
    mostInFlight: 0,
    write: ({ statements }) => serve(statements, table.writeCharge * statements.cqls.length),
    async read(request) {
      const charge = await serve(request, 2.5 + request.pageSize * table.rowCharge);
      return { rows: [], pageState: Buffer.of(1), charge };
    },
    ...options.overrides,
  };
  async function serve({ values: [partition] }, price) {
    table.attempts.push(Date.now());
    table.mostInFlight = Math.max(table.mostInFlight, ++table.inFlight);
    await sleep(2 + Math.random() * 4);
    const charge = table.dialect.metered ? price : 0;
    const wait = buckets[partition].retryAfterMs(Date.now());
    const failure =
      table.fail() ??
      (wait > 0 && new RequestFailure('throttled', 'slow', table.retryAfter ? wait : undefined));
    if (!failure) {
      buckets[partition].take(charge);
      table.served.push({ at: Date.now(), amount: charge, partition });
    } else if (failure.kind === 'throttled') table.throttled++;
    await sleep(2);
    table.inFlight--;
    if (failure) throw failure;
    return charge;
  }
  return table;
}

export const writeOf = (partition = 0, rows = 1): any => ({
  rows,
  build: () => ({ statements: { cqls: ['DELETE'], values: [partition] } }),
});

export const readOf = (pageSize, partition = 0): any => ({
  cql: 'SELECT',
  values: [partition],
  pageSize,
});

/**
 * Works as a job's lane does, until `stop`: activities of 20 s, each with a paced session of its own,
 * that read a range page by page and then write it. Without `partition` it only writes, anywhere.
 */
export function runLane(pacing, table, { partition, partitions = 1, ...options }: any) {
  const stop = new AbortController();
  const { concurrency = 16, writesPerRange = 200 } = options;
  async function sweepRange(paced) {
    for (let rows = 0; partition !== undefined && rows < writesPerRange;) {
      const pageSize = paced.affordablePageSize(1000);
      await paced.read(readOf(pageSize, partition));
      rows += pageSize;
    }
    let left = writesPerRange;
    const writer = async () => {
      while (left-- > 0) {
        await paced.write(writeOf(partition ?? Math.floor(Math.random() * partitions)));
      }
    };
    await Promise.all(Array.from({ length: concurrency }, writer));
    await sleep(10);
  }
  async function work() {
    let memory;
    while (!stop.signal.aborted) {
      const { signal } = stop;
      const paced = pacing.open(table, {
        concurrency,
        patienceMs: 60_000,
        ...options,
        memory,
        signal,
      });
      const until = Date.now() + (options.activityMs ?? 20_000);
      try {
        while (Date.now() < until) await sweepRange(paced);
      } catch (error) {
        if (error !== signal.reason) throw error;
      }
      memory = paced.memory();
      await paced.close();
      await sleep(20);
    }
  }
  const done = work();
  return { stop: () => stop.abort(), done };
}

/** Runs the lanes for a while and stops them. */
export async function runFor(seconds, lanes) {
  await pass(seconds);
  for (const lane of lanes) lane.stop();
  await pass(3);
  await Promise.all(lanes.map((lane) => lane.done));
}

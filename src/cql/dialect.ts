import type { Consistency } from '../contract/consistency.js';

export type DialectName = 'cosmos' | 'cassandra';

/** Every difference between the servers. Nothing else asks which one it is talking to. */
export interface Dialect {
  readonly name: DialectName;
  readonly port: number;
  readonly connections: number;
  /** Above the server's own limit: Cosmos DB may retry a throttled request for a minute. */
  readonly requestTimeoutMs: number;
  readonly readConsistency: Consistency;
  readonly writeConsistency: Consistency;
  /** A delete may name a whole partition or a clustering range. */
  readonly wideDeletes: boolean;
  /** A delete leaves tombstones, which later reads have to pass. */
  readonly keepsTombstones: boolean;
  /** A range may be given for several clustering columns at once, as in `(a, b) >= (?, ?)`. */
  readonly tupleSlices: boolean;
  /** `SELECT DISTINCT` reads static cells without walking the rows behind them. */
  readonly distinct: boolean;
  /** The most rows in a batch, unless the job says otherwise; and the most it may ask for. */
  readonly batchRows: number;
  readonly maxBatchRows: number;
  /** One batch may touch several partitions. */
  readonly batchesSpanPartitions: boolean;
  /** `USING TIMESTAMP` is accepted. */
  readonly writeTimestamps: boolean;
  /** A bound value may be left unset. */
  readonly unsetValues: boolean;
  readonly expiry: 'cell' | 'row';
  /** The server's tokens are Murmur3, so one computed here means something there. */
  readonly clientTokens: boolean;
  /** Requests cost request units, and the server says how many. */
  readonly metered: boolean;
  readonly maxRowBytes: number;
  readonly pageSize: number;
  /** Requests in flight for a whole job, unless the job says otherwise. */
  readonly concurrency: number;
}

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = {
  cosmos: {
    name: 'cosmos',
    port: 10350,
    connections: 10,
    requestTimeoutMs: 90_000,
    readConsistency: 'LOCAL_ONE',
    writeConsistency: 'LOCAL_QUORUM',
    wideDeletes: false,
    keepsTombstones: false,
    tupleSlices: false,
    distinct: false,
    batchRows: 1,
    maxBatchRows: 100,
    batchesSpanPartitions: false,
    writeTimestamps: false,
    unsetValues: false,
    expiry: 'row',
    clientTokens: false,
    metered: true,
    maxRowBytes: 2 * 2 ** 20,
    pageSize: 1000,
    concurrency: 256,
  },
  cassandra: {
    name: 'cassandra',
    port: 9042,
    connections: 1,
    requestTimeoutMs: 20_000,
    readConsistency: 'LOCAL_QUORUM',
    writeConsistency: 'LOCAL_QUORUM',
    wideDeletes: true,
    keepsTombstones: true,
    tupleSlices: true,
    distinct: true,
    batchRows: 100,
    maxBatchRows: 1000,
    batchesSpanPartitions: true,
    writeTimestamps: true,
    unsetValues: true,
    expiry: 'cell',
    clientTokens: true,
    metered: false,
    maxRowBytes: 15 * 2 ** 20,
    pageSize: 5000,
    concurrency: 512,
  },
};

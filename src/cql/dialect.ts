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
  /** Rows in a batch, unless the job says otherwise. */
  readonly batchRows: number;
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
    batchRows: 1,
    batchesSpanPartitions: false,
    writeTimestamps: false,
    unsetValues: false,
    expiry: 'row',
    clientTokens: false,
    metered: true,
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
    batchRows: 10,
    batchesSpanPartitions: true,
    writeTimestamps: true,
    unsetValues: true,
    expiry: 'cell',
    clientTokens: true,
    metered: false,
    pageSize: 5000,
    concurrency: 512,
  },
};

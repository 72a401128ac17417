import { onTestFinished } from 'vitest';
import { bind } from '../../src/cassandra/bound-statements.js';
import { createConnection } from '../../src/cassandra/connection.js';
import { readSettings } from '../../src/contract/settings.js';

/** A connection that closes when the test ends. */
export function openConnection(env: Record<string, string>) {
  const connection = createConnection(readSettings(env), env, () => undefined);
  onTestFinished(() => connection.close());
  return connection;
}

export const text = (value: string) => Buffer.from(value);

export function int(value: number) {
  const cell = Buffer.alloc(4);
  cell.writeInt32BE(value);
  return cell;
}

export function select(cql: string, values: Buffer[] = [], more = {}) {
  return { cql, values, consistency: 'LOCAL_ONE' as const, pageSize: 5000, ...more };
}

/** One write of `cql` for each list of values. The first value is the partition key. */
export function writeOf(keyspace: string, cql: string, ...rows: any[][]) {
  return {
    statements: bind(rows.map((values) => ({ cql, values }))),
    consistency: 'LOCAL_QUORUM' as const,
    route: { keyspace, partitionKey: [rows[0][0]] },
  };
}

export const PING = select('SELECT cluster_name FROM system.local');

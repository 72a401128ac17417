import { RingsweepError } from '../contract/errors.js';
import type { DialectName } from '../cql/dialect.js';
import type { Cluster } from './cluster.js';
import type { PreparedStatements } from './prepared-statements.js';
import { readText, systemQuery } from './system-rows.js';

/**
 * Asks the server which dialect it is. Refuses a partitioner whose tokens a scan would not cover.
 */
export async function detectDialect(
  cluster: Cluster,
  statements: PreparedStatements,
): Promise<DialectName> {
  const query = systemQuery(async (request, timeoutMs) => {
    const connection = cluster.pick();
    if (!connection) throw new Error('Socket was closed');
    return statements.read(connection, request, timeoutMs);
  });
  const [[local], keyspaces] = await Promise.all([
    query('SELECT cluster_name, partitioner FROM system.local'),
    query('SELECT keyspace_name FROM system_schema.keyspaces'),
  ]);
  const partitioner = readText(local, 'partitioner');
  if (partitioner && !partitioner.endsWith('Murmur3Partitioner')) {
    const detail = `The database uses ${partitioner}; Ringsweep needs the Murmur3Partitioner.`;
    throw new RingsweepError('unsupported', detail);
  }
  const isCosmos =
    readText(local, 'cluster_name') === 'CosmosProd' ||
    keyspaces.some((row) => /^system_cosmos(_internal)?$/.test(readText(row, 'keyspace_name')));
  return isCosmos ? 'cosmos' : 'cassandra';
}

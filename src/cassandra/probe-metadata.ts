// Finds the columns that TTL() and WRITETIME() take. A version number does not tell: patch releases
// have changed it, and other servers report Cassandra's numbers.
import { hasCode } from '../contract/errors.js';
import { quote } from '../cql/names.js';
import { columnsOfKind, type Column, type Table } from '../cql/table.js';
import { isMultiCell } from '../cql/types.js';
import type { Cluster } from './cluster.js';
import type { PreparedStatements } from './prepared-statements.js';
import { systemQuery } from './system-rows.js';

/** Tells whether the server takes a statement, which is prepared and never run. */
export type Probe = (cql: string) => Promise<boolean>;

const COMPOSITE_KINDS = new Set(['list', 'set', 'map', 'udt', 'tuple', 'vector']);

export function createProbe(prepare: (cql: string, timeoutMs: number) => Promise<unknown>): Probe {
  // A system query rides out throttling and passing faults, which must not be taken for a no.
  const ask = systemQuery(async ({ cql }, timeoutMs) => {
    await prepare(cql, timeoutMs);
    return { columns: [], rows: [], pageState: undefined, charge: 0 };
  });
  return (cql) =>
    ask(cql).then(
      () => true,
      (error: unknown) => {
        if (hasCode(error, 'statement_refused')) return false;
        throw error;
      },
    );
}

/**
 * Asks about a set that every node has. The answer stands for unfrozen user types too, since a
 * server that refuses the set may take one of those and answer with nothing of use.
 */
export async function probeUnfrozenMetadata(
  cluster: Cluster,
  statements: PreparedStatements,
): Promise<boolean> {
  // In the middle of an upgrade, the node that is asked does not speak for the others.
  const majors = new Set(cluster.hosts.map(({ cassandraVersion }) => parseInt(cassandraVersion)));
  if (majors.size > 1) return false;
  const accepts = createProbe(async (cql, timeoutMs) => {
    const connection = cluster.pick();
    if (!connection) throw new Error('Socket was closed');
    return statements.prepare(connection, cql, timeoutMs);
  });
  return accepts('SELECT TTL(tokens), WRITETIME(tokens) FROM system.local');
}

/** The names of the table's frozen columns that the server refuses. */
export async function probeFrozenMetadata(accepts: Probe, table: Table): Promise<string[]> {
  const frozen = columnsOfKind(table, 'regular', 'static').filter(
    ({ type }) => COMPOSITE_KINDS.has(type.kind) && !isMultiCell(type),
  );
  const acceptsAll = (columns: readonly Column[]) => {
    const calls = columns.map(({ name }) => `TTL(${quote(name)}), WRITETIME(${quote(name)})`);
    return accepts(`SELECT ${calls.join(', ')} FROM ${quote(table.keyspace)}.${quote(table.name)}`);
  };
  if (frozen.length === 0 || (await acceptsAll(frozen))) return [];
  const refused: string[] = [];
  for (const column of frozen) if (!(await acceptsAll([column]))) refused.push(column.name);
  return refused;
}

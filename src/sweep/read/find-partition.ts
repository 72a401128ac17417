import { columnsOfKind } from '../../cql/table.js';
import { tokenCell } from '../../cql/tokens.js';
import type { Key } from '../../plan/keys.js';
import { valueReads } from '../../plan/projection.js';
import { keyQuery, restrictQuery } from '../../plan/queries.js';
import type { Restriction } from '../../plan/restriction.js';
import type { ReadContext } from '../context.js';
import { ignoreRequestFailure } from './page-reads.js';

const OUTSIDE: Partial<Record<Restriction['operator'], Restriction['operator'][]>> = {
  '<': ['>='],
  '<=': ['>'],
  '>': ['<='],
  '>=': ['<'],
  '=': ['<', '>'],
};

/**
 * The key of the partition at a token, where tombstones make its `slice` unreadable. The server
 * tells a key only with a live row, so this looks for one outside the slice.
 */
export async function findPartitionAt(
  { plan, paced }: ReadContext,
  token: bigint,
  slice: readonly Restriction[],
): Promise<Key | undefined> {
  const { table, readConsistency: consistency } = plan;
  const reads = valueReads(columnsOfKind(table, 'partition'));
  const outside = slice.flatMap((bound, at) => {
    const fixed = slice.slice(0, at).filter(({ operator }) => operator === '=');
    return (OUTSIDE[bound.operator] ?? []).map((operator) => [...fixed, { ...bound, operator }]);
  });
  const queries = [
    keyQuery(table, [], reads, true),
    ...outside.map((restrictions) =>
      restrictQuery(table, { lookupKey: [], restrictions }, keyQuery(table, [], reads)),
    ),
  ];
  for (const { cql, values } of queries) {
    const bounds = [tokenCell(token - 1n), tokenCell(token)];
    const page = await paced
      .read({ cql, values: [...bounds, ...values], consistency, pageSize: 1 })
      .catch(ignoreRequestFailure);
    const key = page?.rows.at(0);
    if (key) return key;
  }
  return undefined;
}

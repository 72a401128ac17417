import type { Column, Table } from '../cql/table.js';
import type { Restriction } from './restriction.js';

/**
 * The restrictions that the server can seek to within a partition: equalities on the clustering
 * columns that follow `lookupKey`, then the bounds of one more.
 */
export function findKeySlice(
  table: Table,
  lookupKey: readonly Column[],
  restrictions: readonly Restriction[],
): Restriction[] {
  const slice: Restriction[] = [];
  for (const { name, kind } of table.columns.slice(lookupKey.length)) {
    if (kind !== 'clustering') continue;
    const own = restrictions.filter(({ column }) => column.name === name);
    slice.push(...own);
    if (own[0]?.operator !== '=') break;
  }
  return slice;
}

import { columnsOfKind, type Table } from '../../cql/table.js';
import { columnReads, conjuncts } from '../../expression/expression.js';
import { asRestriction, conflicts, type Restriction } from '../../plan/restriction.js';
import type { Selection } from '../../plan/selection.js';

/**
 * The clustering restrictions of one tombstone that takes exactly a partition's selected rows:
 * none for the whole partition. Undefined if the filter has no such form.
 */
export function widen(table: Table, selection: Selection): Restriction[] | undefined {
  const { where, wholePartitions } = selection;
  const clustering = columnsOfKind(table, 'clustering');
  const pending: Restriction[] = [];
  for (const condition of where ? conjuncts(where) : []) {
    if (columnReads(condition).every(({ column }) => column.kind === 'partition')) continue;
    const restriction = asRestriction(condition);
    if (restriction?.column.kind !== 'clustering') return undefined;
    if (restriction.operator.startsWith('CONTAINS')) return undefined;
    if (pending.some((other) => conflicts(other, restriction))) return undefined;
    pending.push(restriction);
  }

  // A partition's tombstone would take static cells that the selection spares.
  if (pending.length === 0 && !wholePartitions) return undefined;

  // Equalities on a prefix of the clustering key, then at most a slice of the next column.
  const slice: Restriction[] = [];
  for (const column of clustering) {
    const own = pending.filter((restriction) => restriction.column.name === column.name);
    slice.push(...own);
    if (own[0]?.operator !== '=') return slice.length === pending.length ? slice : undefined;
  }
  // The whole key is fixed, so the tombstone would be a row's.
  return undefined;
}

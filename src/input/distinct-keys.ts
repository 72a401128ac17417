import type { Table } from '../cql/table.js';
import type { Cell } from '../cql/types.js';
import { keyOrder, type Key } from '../plan/keys.js';
import type { InputRow } from './piece-format.js';

/** Each key once, with those of a partition together. */
export function distinctKeys(table: Table, rows: readonly InputRow[], keyLength: number): Key[] {
  const order = keyOrder(table, keyLength);
  const sorted = rows.toSorted((a, b) => a.token - b.token || order(a.cells, b.cells));
  return sorted
    .filter(
      (row, at) =>
        at === 0 ||
        row.token !== sorted[at - 1]!.token ||
        order(row.cells, sorted[at - 1]!.cells) !== 0,
    )
    .map(({ cells }) => cells.slice(0, keyLength) as Cell[]);
}

import type { Column } from '../../cql/table.js';
import { isMultiCell } from '../../cql/types.js';
import type { Changes } from '../../sweep/change-reader.js';

/** What Cassandra counts beside the data when it weighs a batch, rounded up. */
const OVERHEAD = { row: 40, cell: 24, element: 44 };

export function weighKey(changes: Changes): number {
  return OVERHEAD.row + changes.keyBytes;
}

export function weighTombstones(cells: number): number {
  return OVERHEAD.cell * cells;
}

/** The weight of the current change's new values. */
export function weighValues(changes: Changes, targets: readonly Column[]): number {
  let size = OVERHEAD.cell * targets.length;
  for (let slot = 0; slot < targets.length; slot++) {
    const { type } = targets[slot]!;
    const length = changes.afterLength(slot);
    size += Math.max(0, length);
    if (length < 4 || !isMultiCell(type)) continue;
    size +=
      OVERHEAD.element * (type.kind === 'udt' ? type.fields.length : changes.afterElements(slot));
  }
  return size;
}

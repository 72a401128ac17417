import { readParts } from '../../cql/framing.js';
import type { Column } from '../../cql/table.js';
import { isMultiCell, type InputCell } from '../../cql/types.js';
import { pick, type Row } from '../../plan/keys.js';
import type { Projection } from '../../plan/projection.js';

/** Cells missing from `expected` are taken as null. */
function sameCells(
  columns: readonly Column[],
  found: readonly InputCell[],
  expected: readonly InputCell[],
): boolean {
  return columns.every(({ type }, at) => {
    const [a, b] = [found[at], expected[at]];
    if (!a || !b) return !a && !b;
    if (a.equals(b)) return true;
    if (type.kind !== 'udt' || !isMultiCell(type)) return false;
    // The server rebuilds an unfrozen user type, with or without its trailing nulls.
    const [left, right] = [readParts(type, a), readParts(type, b)];
    return type.fields.every((_, field) =>
      left[field] && right[field]
        ? left[field].equals(right[field])
        : !left[field] && !right[field],
    );
  });
}

/** Gives a function that tells whether a row's `columns` hold the given cells. */
export function compareCells(columns: readonly Column[], projection: Projection) {
  const slots = projection.valueSlots(columns);
  return (row: Row, expected: readonly InputCell[]): boolean =>
    sameCells(columns, pick(row, slots), expected);
}

import { readParts } from '../cql/framing.js';
import type { Column } from '../cql/table.js';
import { isMultiCell, type CqlType } from '../cql/types.js';
import type { Row } from '../plan/keys.js';
import { sendsTimestamps, type Plan } from '../plan/plan.js';
import type { Projection } from '../plan/projection.js';
import type { WriteScope } from '../plan/write-scope.js';

const WRITETIME_LIST: CqlType = { kind: 'list', element: { kind: 'bigint' }, frozen: true };

export const FUTURE_CELLS_WARNING =
  'Some rows were skipped, because they have a cell whose write time is in the future, and no write made now can replace it. Look for a writer with a wrong clock, or a USING TIMESTAMP that is not in microseconds.';

/** Gives the latest write time, in microseconds, of those of `columns` whose time is read. */
export function createWriteTimeReader(
  columns: readonly Column[],
  projection: Projection,
): ((row: Row) => number) | undefined {
  const reads = columns.flatMap((column) => {
    const slot = projection.find({ column, of: 'writetime' });
    return slot === undefined ? [] : [{ slot, isList: isMultiCell(column.type) }];
  });
  if (reads.length === 0) return undefined;
  return (row) => {
    let latest = -Infinity;
    for (const { slot, isList } of reads) {
      const cell = row[slot];
      if (!cell) continue;
      if (!isList) latest = Math.max(latest, toMicros(cell));
      else
        for (const part of readParts(WRITETIME_LIST, cell))
          if (part) latest = Math.max(latest, toMicros(part));
    }
    return latest;
  };
}

/**
 * Gives a test of whether a write to the scope would lose to a cell of the row. Undefined where
 * writes are not dated, or where the job reads no write time and so cannot tell.
 */
export function createFutureTest(
  plan: Plan,
  scope: WriteScope,
  projection: Projection,
): ((row: Row, readAt: number) => boolean) | undefined {
  const latest = sendsTimestamps(plan)
    ? createWriteTimeReader(scope.targets, projection)
    : undefined;
  return latest && ((row, readAt) => isInFuture(latest(row), readAt));
}

/** A cell that was written while its read was under way is a race, and not in the future. */
export function isInFuture(micros: number, readAt: number): boolean {
  return micros > readAt * 1000 && micros > (Date.now() + 1) * 1000;
}

const toMicros = (cell: Buffer) => cell.readInt32BE(0) * 2 ** 32 + cell.readUInt32BE(4);

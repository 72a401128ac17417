import { columnsOfKind } from '../../cql/table.js';
import { keyOrder, partitionLength, type Key } from '../../plan/keys.js';
import { hasTimestampClause, sendsTimestamps, type PlanInput } from '../../plan/plan.js';
import type { Restriction } from '../../plan/restriction.js';
import type { Selection } from '../../plan/selection.js';
import { asOneSlice, listSpanShapes, sliceRestricted, sliceSpan } from '../../plan/spans.js';
import type { WriteScope } from '../../plan/write-scope.js';
import { deleteWhereCql } from '../../plan/writes.js';
import type { Bind, RunRules } from '../../sweep/mutation.js';
import { weighKey } from '../writes/batch-weight.js';
import type { TombstoneLimits } from './tombstones.js';
import { mayMissRows } from './widening.js';

/** Undefined where a partition has one row, or where a range tombstone would not be safe. */
export function planRuns(
  input: PlanInput,
  { lookupKey, listed, restrictions }: Selection,
  scope: WriteScope,
  jobSlice: readonly Restriction[] | undefined,
  limits: TombstoneLimits,
): RunRules | undefined {
  const { table } = input;
  const partition = partitionLength(table);
  if (mayMissRows(input)) return undefined;
  if (scope.key.length === partition || !sendsTimestamps(input)) return undefined;

  // A partition's tombstone would take its static cells before they are checked and saved.
  const takesStatics = jobSlice?.length === 0 && columnsOfKind(table, 'static').length > 0;
  const slice = takesStatics ? undefined : jobSlice;
  const shape = { table, timestamp: hasTimestampClause(input) };
  const order = keyOrder(table, scope.key.length);
  const sliceRun = (a: Key, b: Key) =>
    order(a, b) <= 0 ? sliceSpan(table, a, b, true) : sliceSpan(table, b, a, true);

  const bind: Bind = ({ changes, index, stamp, out }) => {
    const { key, after } = changes.at(index);
    if (after.length === 0 && !slice)
      throw new Error('A whole slice was staged where there is none');
    const slices =
      after.length > 0 ? sliceRun(key, after as Key) : [sliceRestricted(table, key, slice!)];
    for (const { cql, values } of slices) {
      const bound = out.add(deleteWhereCql(shape, cql), stamp.length + values.length);
      bound.cells(stamp);
      bound.cells(values);
    }
    return true;
  };

  const shapes = [
    ...(slice ? [sliceRestricted(table, [], slice).cql] : []),
    ...listSpanShapes(table),
  ];
  const readsPartitions = lookupKey.length <= partition || (listed && jobSlice);
  return {
    write: {
      scope,
      statements: [...new Set(shapes)].map((where) => deleteWhereCql(shape, where)),
      bind: () => bind,
      size: (changes) => shapes.length * 2 * weighKey(changes),
      result: () => null,
    },
    slice,
    // A job whose filter is one slice selects every row of it, however the rows are found.
    seesNeighbours:
      Boolean(readsPartitions) &&
      (jobSlice !== undefined || asOneSlice(table, restrictions) !== undefined),
    manyRows: Math.max(3, Math.ceil(limits.warn / 10)),
    countStatements: (first, last) => sliceRun(first, last).length,
  };
}

// The three things that a delete can take: a row, some cells, or a slice of a partition.
import { columnsOfKind, type Column } from '../../cql/table.js';
import { compileFilter } from '../../expression/evaluate.js';
import { pick, type Row } from '../../plan/keys.js';
import { hasTimestampClause, type PlanInput } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import type { Restriction } from '../../plan/restriction.js';
import type { WriteScope } from '../../plan/write-scope.js';
import { deleteCql } from '../../plan/writes.js';
import { NONE, type Change } from '../../sweep/change-writer.js';
import type { Bind, CheckedWrite, Judge, Mutation, RowWrite, Stage } from '../../sweep/mutation.js';
import { weighKey, weighTombstones } from '../writes/batch-weight.js';
import { compareCells } from '../writes/same-cells.js';

export function deleteRow(input: PlanInput, scope: WriteScope): CheckedWrite {
  return {
    ...sendDelete(input, scope, [], []),
    stage: (query) => stageKey(scope.kind, scope, query),
    judge: () => judgeDelete(scope, () => false),
    size: weighKey,
    result: () => null,
  };
}

export function deleteCells(input: PlanInput, scope: WriteScope): CheckedWrite {
  const { targets, resultColumns } = scope;
  return {
    // A row whose job clears only static cells is counted, and has nothing of its own to write.
    ...(targets.length > 0
      ? sendDelete(input, scope, targets, [])
      : { scope, statements: [], bind: () => () => true }),
    stage(query) {
      const stage = stageKey(scope.kind, scope, query);
      if (scope.kind === 'regular') return stage;
      const slots = query.projection.valueSlots(targets);
      return (row, readAt) => (slots.some((slot) => row[slot]) ? stage(row, readAt) : undefined);
    },
    judge() {
      const holds = compareCells(resultColumns, scope.lookup.projection);
      return judgeDelete(scope, (row) => holds(row, NONE));
    },
    size: (changes) => weighKey(changes) + weighTombstones(targets.length),
    result: () => resultColumns.map(() => null),
  };
}

/** One tombstone for a partition's rows within `slice`, or for the whole partition. */
export function deleteSlice(
  input: PlanInput,
  rows: WriteScope,
  slice: readonly Restriction[],
): NonNullable<Mutation['wide']> {
  const scope = { ...rows, key: columnsOfKind(input.table, 'partition') };
  const bounds = slice.reduce((sum, { value }) => sum + 2 * value.length, 0);
  return {
    ...sendDelete(input, scope, [], slice),
    slice,
    stage: (query) => stageKey('wide', scope, query),
    size: (changes) => weighKey(changes) + bounds,
    result: () => null,
  };
}

function stageKey(kind: Change['kind'], scope: WriteScope, { projection }: Query): Stage {
  const slots = projection.valueSlots(scope.key);
  const weight = kind === 'regular' ? 1 : 0;
  return (row, readAt) => ({
    kind,
    key: pick(row, slots),
    weight,
    readAt,
    before: NONE,
    after: NONE,
    expiries: NONE,
    hadNoOtherCells: false,
  });
}

/**
 * 1. If the row, or its cells, are gone, the delete counts as written.
 * 2. If the row still matches the filter, it is deleted, whatever else has changed.
 * 3. Otherwise it is skipped.
 */
function judgeDelete(scope: WriteScope, isCleared: (row: Row) => boolean): Judge {
  const { where, lookup } = scope;
  const matches = where ? compileFilter(where, lookup.projection.requireSlot) : () => true;
  return (staged, row, readAt) => {
    if (!row || isCleared(row)) return 'written';
    return matches(row) ? { ...staged, readAt } : 'skipped';
  };
}

function sendDelete(
  input: PlanInput,
  scope: WriteScope,
  columns: readonly Column[],
  slice: readonly Restriction[],
): Pick<RowWrite, 'scope' | 'statements' | 'bind'> {
  const { key } = scope;
  const cql = deleteCql(
    { table: input.table, key, timestamp: hasTimestampClause(input) },
    columns,
    slice,
  );
  const bounds = slice.map(({ value }) => value);
  const bind: Bind = ({ changes, stamp, out }) => {
    const values = out.add(cql, stamp.length + key.length + bounds.length);
    values.cells(stamp);
    changes.copyKey(values);
    values.cells(bounds);
    return true;
  };
  return { scope, statements: [cql], bind: () => bind };
}

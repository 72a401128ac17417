import { compileAssignment, compileFilter } from '../../expression/evaluate.js';
import { columnReads } from '../../expression/expression.js';
import { pick } from '../../plan/keys.js';
import type { Plan, PlanInput } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import type { WriteScope } from '../../plan/write-scope.js';
import { NONE } from '../../sweep/change-writer.js';
import { Expiries } from '../../sweep/expiry.js';
import type { CheckedWrite, Judge, Stage } from '../../sweep/mutation.js';
import { writeCells } from '../writes/cell-writer.js';
import { compareCells } from '../writes/same-cells.js';

export function updateCells(input: PlanInput, plan: Plan, scope: WriteScope): CheckedWrite {
  return {
    ...writeCells(input, scope, { inserts: false, ttl: input.request.ttl ?? 'kept' }),
    stage: (query) => stageUpdate(plan, scope, query),
    judge: (recovered) => judgeUpdate(input, scope, recovered),
  };
}

function stageUpdate(plan: Plan, scope: WriteScope, query: Query): Stage {
  const { projection } = query;
  const { kind } = scope;
  const weight = kind === 'regular' ? 1 : 0;
  const keySlots = projection.valueSlots(scope.key);
  const comparedSlots = projection.valueSlots(scope.compared);
  const values = scope.assignments.map((assignment) =>
    compileAssignment(assignment, projection.requireSlot),
  );
  const lives =
    plan.request.ttl === undefined
      ? new Expiries(plan, scope, projection, query === plan.queryWithExpiries)
      : undefined;
  return (row, readAt) => {
    const after = values.map((value) => value(row));
    return {
      kind,
      key: pick(row, keySlots),
      weight,
      readAt,
      before: pick(row, comparedSlots),
      after,
      expiries: lives?.forValues(row, readAt, after) ?? NONE,
      hadNoOtherCells: false,
    };
  };
}

/**
 * 1. A row that is as it was staged, and still matches, is written.
 * 2. A row that holds the result already counts as written.
 * 3. Any other row, or none, is skipped.
 */
function judgeUpdate(input: PlanInput, scope: WriteScope, recovered: boolean): Judge {
  const { where } = scope;
  const { projection } = scope.lookup;
  const matches = where ? compileFilter(where, projection.requireSlot) : () => true;
  const filtersOnMetadata =
    where !== undefined && columnReads(where).some(({ of }) => of !== 'value');
  const isAsStaged = compareCells(scope.compared, projection);
  const holds = compareCells(scope.resultColumns, projection);
  const lives =
    input.request.ttl === undefined ? new Expiries(input, scope, projection, true) : undefined;

  return (staged, row, readAt) => {
    // A row that only UPDATEs made vanishes with its last cell, which may have been our doing.
    if (!row) return recovered && staged.after.every((cell) => !cell) ? 'written' : 'skipped';
    if (isAsStaged(row, staged.before)) {
      if (matches(row)) {
        const expiries = lives?.forValues(row, readAt, staged.after) ?? NONE;
        return { ...staged, readAt, expiries };
      }
      // A write that changes no value shows only in a cell's expiry and write time.
      if (!recovered || !filtersOnMetadata) return 'skipped';
    }
    return holds(row, staged.after) ? 'written' : 'skipped';
  };
}

import { readParts } from '../../cql/framing.js';
import type { Column } from '../../cql/table.js';
import { isMultiCell, type InputCell } from '../../cql/types.js';
import { compileFilter } from '../../expression/evaluate.js';
import { columnReads } from '../../expression/expression.js';
import type { Mutation, Plan } from '../../plan/plan.js';
import type { Scope } from '../../plan/scope.js';
import { NONE, type Change } from '../change.js';
import { Expiries } from '../expiry.js';
import { pick, type Row } from '../keys.js';
import { lookUp } from '../read/lookup-reader.js';
import { atRow } from '../read/matcher.js';
import type { Reading } from '../sweep.js';

/** A change that is to be written, resting on the read just made. */
export interface Go {
  readonly change: Change;
  /** The write's timestamp, in epoch milliseconds, where it is not the time of the read. */
  readonly backdated?: number;
  /** For an undoable job, the change that would take this one back. */
  readonly image?: Change;
}

export type Verdict = Go | 'written' | 'skipped';

type Judge = (change: Change, row: Row | undefined, readAt: number) => Verdict;

/** Gives a function that reads a change's row again and decides what becomes of the change. */
export function createCheck(
  reading: Reading & { readonly recovered: boolean },
  mutation: Mutation,
) {
  const { plan, recovered } = reading;
  const { rows, statics = rows } = mutation;
  const judges = {
    rows: judgeOf(plan, mutation, rows, recovered),
    statics: judgeOf(plan, mutation, statics, recovered),
  };

  return async (change: Change): Promise<Verdict> => {
    const [scope, judge] =
      change.kind === 'static' ? [statics, judges.statics] : [rows, judges.rows];
    const { row, readAt } = await lookUp(reading, scope.lookup, change.key);
    try {
      // The key comes first, and a row without its last part is a partition's static cells.
      return judge(change, row?.[scope.key.length - 1] ? row : undefined, readAt);
    } catch (error) {
      throw atRow(error, plan.table, change.key);
    }
  };
}

function judgeOf(plan: Plan, mutation: Mutation, scope: Scope, recovered: boolean): Judge {
  const { verb } = mutation;
  const { projection } = scope.lookup;
  const wholeRow = scope.kind === 'regular' && (verb === 'remove' || verb === 'restore');
  const witnessSlots =
    wholeRow && verb === 'remove' && !plan.request.undoable
      ? []
      : projection.slotsOf(scope.witnesses);
  const comparedSlots = projection.slotsOf(scope.compared);
  const matches = scope.where ? compileFilter(scope.where, projection.slotOf) : () => true;
  const filtersOnTraces =
    scope.where !== undefined && columnReads(scope.where).some(({ of }) => of !== 'value');
  const lives = new Expiries(plan, scope, projection, true);

  const isAsStaged = (row: Row, change: Change) =>
    sameCells(scope.compared, pick(row, comparedSlots), change.before);
  const holds = (row: Row, cells: readonly InputCell[]) =>
    sameCells(scope.witnesses, pick(row, witnessSlots), cells);

  function go(change: Change, row: Row, readAt: number): Go {
    const keeps = verb === 'set' && plan.request.ttl === undefined;
    const expiries = keeps ? lives.forValues(row, readAt, change.after) : NONE;
    const fresh = { ...change, readAt, expiries };
    if (!plan.request.undoable) return { change: fresh };
    const old = pick(row, witnessSlots);
    const image = {
      ...fresh,
      before: old.map((_, at) => change.after[at] ?? null),
      after: old,
      expiries: [...lives.forValues(row, readAt, old), lives.ofRow(row, readAt)],
      bare: !lives.hasOtherCells(row),
    };
    return { change: fresh, image };
  }

  const judgeDelete: Judge = (change, row, readAt) => {
    if (!row || (!wholeRow && holds(row, NONE))) return 'written';
    return matches(row) ? go(change, row, readAt) : 'skipped';
  };

  const judgeUpdate: Judge = (change, row, readAt) => {
    // A row that only UPDATEs made vanishes with its last cell, which may have been our doing.
    if (!row) return recovered && change.after.every((cell) => !cell) ? 'written' : 'skipped';
    if (isAsStaged(row, change)) {
      if (matches(row)) return go(change, row, readAt);
      // A write that changes no value leaves a trace only in a cell's expiry and write time.
      if (!recovered || !filtersOnTraces) return 'skipped';
    }
    return holds(row, change.after) ? 'written' : 'skipped';
  };

  const judgeUndo: Judge = (image, row, readAt) => {
    const { expiries } = image;
    const after = image.after.map((cell, at) =>
      at < scope.targets.length && expiries[at]! <= readAt ? null : cell,
    );
    const change = { ...image, after, readAt };
    // The job's own `ttl` may have run out, leaving nulls where it wrote.
    const lapsed =
      Boolean(mutation.writtenTtl) && readAt >= image.readAt + (mutation.writtenTtl! - 1) * 1000;
    // A cell or row that is gone either went by the job's doing or was deleted since. A write dated
    // just after the job's brings it back in the first case only.
    const cautious = mutation.timestamps ? { change, backdated: image.readAt + 1 } : undefined;
    if (row) {
      if (!wholeRow && isAsStaged(row, image)) return { change };
      if (holds(row, after)) return 'written';
      return lapsed && holds(row, NONE) ? (cautious ?? { change }) : 'skipped';
    }
    if (expiries.at(-1)! <= readAt) return 'skipped';
    if (verb === 'restore') return { change };
    const vanished =
      image.bare && (lapsed || image.before.every((cell) => !cell)) && scope.targets.length > 0;
    if (!vanished) return 'skipped';
    return cautious ?? (scope.kind === 'static' ? { change } : 'skipped');
  };

  if (verb === 'set') return judgeUpdate;
  return verb === 'restore' || verb === 'revert' ? judgeUndo : judgeDelete;
}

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

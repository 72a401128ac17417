import { sendsTimestamps, type PlanInput } from '../../plan/plan.js';
import type { WriteScope } from '../../plan/write-scope.js';
import { NONE } from '../../sweep/change-writer.js';
import type { Judge } from '../../sweep/mutation.js';
import { compareCells } from '../writes/same-cells.js';

export interface UndoRules {
  /** The job deleted whole rows. */
  readonly wholeRows: boolean;
  readonly writtenTtl: number | undefined;
}

/**
 * Decides whether an image is written back.
 * 1. Cells that are as the job left them are written back.
 * 2. Cells that hold their old values count as written.
 * 3. A deleted row is inserted again, unless it exists or would have expired by now.
 * 4. A cell or row that is gone went either by the job's doing, or was deleted since. A write that
 *    is dated just after the job's brings it back in the first case only.
 * 5. Anything else has changed since, and is skipped.
 */
export function judgeUndo(input: PlanInput, scope: WriteScope, rules: UndoRules): Judge {
  const { wholeRows, writtenTtl } = rules;
  const isWholeRow = wholeRows && scope.kind === 'regular';
  const holds = compareCells(scope.resultColumns, scope.lookup.projection);
  const canBackdate = sendsTimestamps(input);

  return (image, row, readAt) => {
    const { expiries } = image;
    const after = image.after.map((cell, at) =>
      at < scope.targets.length && expiries[at]! <= readAt ? null : cell,
    );
    const { kind, key, weight, before, hadNoOtherCells, writtenAt = image.readAt } = image;
    const change = {
      kind,
      key,
      weight,
      readAt,
      before,
      after,
      expiries,
      hadNoOtherCells,
      writtenAt,
    };
    // The job's own `ttl` may have run out, leaving nulls where it wrote.
    const lapsed = Boolean(writtenTtl) && readAt >= writtenAt + (writtenTtl! - 1) * 1000;
    const cautious = () => (canBackdate ? { ...change, backdated: true } : undefined);
    if (row) {
      if (!isWholeRow && holds(row, image.before)) return change;
      if (holds(row, after)) return 'written';
      return lapsed && holds(row, NONE) ? (cautious() ?? change) : 'skipped';
    }
    if (expiries.at(-1)! <= readAt) return 'skipped';
    if (wholeRows) return change;
    const vanished =
      image.hadNoOtherCells &&
      (lapsed || image.before.every((cell) => !cell)) &&
      scope.targets.length > 0;
    if (!vanished) return 'skipped';
    return cautious() ?? (scope.kind === 'static' ? change : 'skipped');
  };
}

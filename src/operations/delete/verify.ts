import { RingsweepError } from '../../contract/errors.js';
import type { Column } from '../../cql/table.js';
import type { FinishContext, Pass, PassResult } from '../../jobs/operation.js';
import type { JobSpec } from '../../jobs/spec.js';
import type { Query } from '../../plan/queries.js';
import { createWriteTimeReader, isInFuture } from '../../sweep/future-cells.js';
import type { Sink } from '../../sweep/stage/stage.js';
import { stagePass, stageSelection } from '../passes/stage.js';
import type { DeletePlan } from './plan-delete.js';

/** Reads the selection again after the writes, and fails the job if anything still matches. */
export function verifyPass(spec: JobSpec): Pass {
  const { work } = stagePass(
    (context, record, range) => {
      const plan = (context.plan as DeletePlan).planVerification();
      return stageSelection({ ...context, plan }, record, range, (query) =>
        countRemaining(spec, plan.targets, query, record.createdAt),
      );
    },
    { readLater: false },
  );
  return {
    key: 'verifying',
    shownAs: 'verifying',
    weight: 5,
    work: work && { ...work, pathPrefix: 'verify/' },
    finish: (context) => Promise.resolve(context).then(failIfRowsRemain),
  };
}

function countRemaining(
  { request }: JobSpec,
  targets: readonly Column[],
  { projection }: Query,
  createdAt: number,
): Sink {
  const clearedSlots = request.columns && projection.valueSlots(targets);
  const latestWrite = createWriteTimeReader(targets, projection);
  const none = () => ({ remaining: 0, remainingFuture: 0, remainingNewer: 0 });
  let extra = none();
  return {
    countsNoRows: true,
    add(row, _isRow, readAt) {
      if (clearedSlots?.every((slot) => !row[slot])) return;
      const micros = latestWrite?.(row) ?? -Infinity;
      extra.remaining++;
      if (isInFuture(micros, readAt)) extra.remainingFuture++;
      else if (micros >= createdAt * 1000) extra.remainingNewer++;
    },
    isFull: () => false,
    flush: () => Promise.resolve(undefined),
    takeNotes() {
      const notes = { extra };
      extra = none();
      return notes;
    },
  };
}

function failIfRowsRemain({ counts, extra }: FinishContext): PassResult {
  const { remaining = 0, remainingFuture = 0, remainingNewer = 0 } = extra;
  if (remaining === 0) return {};
  const unexplained = remaining > remainingFuture + remainingNewer;
  const sentences = [
    `${remaining} ${remaining === 1 ? 'row still matches' : 'rows still match'} after the delete.`,
    remainingFuture > 0 &&
      `In ${remainingFuture} of them a cell is dated in the future, and a delete made now cannot remove it.`,
    remainingNewer > 0 &&
      `An app wrote to ${remainingNewer} of them after the job was created. Stop that writer, and run the job again.`,
    unexplained &&
      counts.skipped > 0 &&
      `The job skipped ${counts.skipped}, which had changed since they were staged.`,
    unexplained &&
      'Rows that are written after their range is read are not seen, so running the job again may remove them.',
  ];
  throw new RingsweepError('rows_remain', sentences.filter(Boolean).join(' '));
}

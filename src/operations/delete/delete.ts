import { fieldError } from '../../contract/errors.js';
import { hasCounters } from '../../cql/table.js';
import type { Operation } from '../../jobs/operation.js';
import { outlineSelection } from '../../plan/outline.js';
import { planReads, planSelection, stagesFirst, type PlanInput } from '../../plan/plan.js';
import { valueReads } from '../../plan/projection.js';
import { planScopes } from '../../plan/write-scope.js';
import { listStatements, type Mutation } from '../../sweep/mutation.js';
import { changePasses } from '../passes/change-passes.js';
import { keepImagesIfUndoable } from '../undo/images.js';
import type { UndoablePlan } from '../undo/reversal.js';
import { refuseView } from '../writes/writable.js';
import { deleteCells, deleteRow, deleteSlice } from './delete-writes.js';
import { chooseTargets } from './targets.js';
import { widen } from './widening.js';

/** Deletes the selected rows or, with `columns`, some of their cells. */
export const deleteOperation: Operation = {
  inputRows: 'keys',
  plan: planDelete,
  passes: (spec) => changePasses(spec, { beforeWrite: keepImagesIfUndoable(spec) }),
};

function planDelete(input: PlanInput): UndoablePlan {
  const { request, table } = input;
  const { columns, undoable = false } = request;
  refuseView(table);
  if (undoable && hasCounters(table))
    throw fieldError('unsupported', 'undoable', 'a deleted counter cannot be written again');

  const { selection } = planSelection(input);
  const wholeRows = columns === undefined;
  const targets = chooseTargets(table, selection, columns);
  const { rows, statics } = planScopes(input, {
    targets,
    wholeRows,
    where: { regular: selection.where, static: selection.where },
    ignoresRowValues: wholeRows && !undoable,
    readsExpiries: undoable,
  });
  const slice = wholeRows && mayWiden(input) ? widen(table, selection) : undefined;
  const mutation: Mutation = {
    rows: wholeRows ? deleteRow(input, rows) : deleteCells(input, rows),
    statics: statics && deleteCells(input, statics),
    wide: slice && deleteSlice(input, rows, slice),
    check: undoable ? 'always' : selection.decidedByKey ? 'never' : 'stale',
    staticsFollowRows: false,
  };
  const plan = planReads(input, selection, {
    workload: slice ? 'writePartitions' : 'writeRows',
    takesStaticsAlone: selection.wholePartitions && statics !== undefined,
    reads: () => (slice ? [] : valueReads(statics?.targets ?? [])),
  });

  const effect = columns
    ? `${columns.join(', ')} will be cleared throughout`
    : 'the table will be empty';
  return {
    ...plan,
    mutation,
    outline: () => outlineSelection(plan, listStatements(mutation)),
    remarks: { ifEveryRowMatches: `The delete matches every row: ${effect}.` },
    savesWholeRows: undoable && wholeRows,
    reversal: {
      verb: wholeRows ? 'restore' : 'revert',
      targets: targets.map(({ name }) => name),
      image: 'last',
    },
  };
}

/** A wide tombstone would take rows that nobody counted, approved or saved. */
function mayWiden({ request, dialect, inputKeyLength }: PlanInput): boolean {
  return (
    dialect.wideDeletes &&
    !stagesFirst(request, inputKeyLength !== undefined) &&
    !request.undoable &&
    (request.optimize?.widen ?? true)
  );
}

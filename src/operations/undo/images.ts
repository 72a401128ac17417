// An image is the change that would take a write back. Its `before` cells are what the job wrote,
// its `after` cells the old values, and its expiries those of the old cells and then of the row.
import type { JobSpec } from '../../jobs/spec.js';
import { pick, type Row } from '../../plan/keys.js';
import type { PlanInput } from '../../plan/plan.js';
import type { WriteScope } from '../../plan/write-scope.js';
import { encodeChanges, type Change } from '../../sweep/change-writer.js';
import type { LaneContext } from '../../sweep/context.js';
import { Expiries } from '../../sweep/expiry.js';
import type { BeforeWrite } from '../../sweep/mutation.js';
import type { Applying } from '../passes/apply.js';

/** Undefined if the job is not undoable. Rows are as the scope's `lookup` reads them. */
export function createImageTaker(
  input: PlanInput,
  scope: WriteScope,
): ((change: Change, row: Row) => Change) | undefined {
  if (!input.request.undoable) return undefined;
  const { projection } = scope.lookup;
  const slots = projection.valueSlots(scope.resultColumns);
  const lives = new Expiries(input, scope, projection, true);
  return (change, row) => {
    const old = pick(row, slots);
    return {
      ...change,
      before: old.map((_, at) => change.after[at] ?? null),
      after: old,
      expiries: [...lives.forValues(row, change.readAt, old), lives.ofRow(row, change.readAt)],
      hadNoOtherCells: !lives.hasOtherCells(row),
    };
  };
}

export function keepImagesIfUndoable({ request }: JobSpec): Applying['beforeWrite'] {
  return request.undoable ? keepImages : undefined;
}

function keepImages({ store, paths, claim, confirm }: LaneContext, range: number): BeforeWrite {
  let serial = 0;
  return {
    async save(images) {
      const name = paths.image(range, claim, serial++);
      const data = encodeChanges(images);
      await confirm();
      await store.state.write(name, data);
      return {
        bytes: data.length,
        async keepOnly(sent) {
          await store.state.write(name, encodeChanges(sent));
        },
      };
    },
  };
}

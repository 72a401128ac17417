import type { Change } from '../change-writer.js';
import type { ReadContext } from '../context.js';
import { writesByKind, type Mutation, type Verdict } from '../mutation.js';
import { lookUp } from '../read/lookup-reader.js';
import { atRow } from '../read/matcher.js';

/** Gives a function that reads a change's row again and decides what becomes of the change. */
export function createCheck(
  context: ReadContext & { readonly recovered: boolean },
  mutation: Mutation,
): (change: Change) => Promise<Verdict> {
  const checks = writesByKind(mutation, ({ scope, judge }) => ({
    scope,
    judge: judge?.(context.recovered),
  }));

  return async (change) => {
    const { scope, judge } = checks[change.kind];
    if (!judge) throw new Error('A write that cannot be checked was found stale');
    const { row, readAt } = await lookUp(context, scope.lookup, change.key);
    try {
      // The key comes first, and a row without its last part is a partition's static cells.
      return judge(change, row?.[scope.key.length - 1] ? row : undefined, readAt);
    } catch (error) {
      throw atRow(error, context.plan.table, change.key);
    }
  };
}

import type { Session } from '../../cassandra/session.js';
import { columnsOfKind } from '../../cql/table.js';
import type { PlanInput } from '../../plan/plan.js';
import type { Change } from '../../sweep/change-writer.js';
import type { Mutation, RowWrite } from '../../sweep/mutation.js';
import { mayMissRows } from './widening.js';

/** How many tombstones one read may meet before the server warns, and before it fails. */
export interface TombstoneLimits {
  readonly warn: number;
  readonly fail: number;
}

export const DEFAULT_TOMBSTONE_LIMITS: TombstoneLimits = { warn: 1000, fail: 100_000 };

const SETTINGS = ['tombstone_warn_threshold', 'tombstone_failure_threshold'];

export async function readTombstoneLimits(session: Session): Promise<TombstoneLimits> {
  const settings = await session.readSettings(SETTINGS);
  const [warn, fail] = SETTINGS.map((name) => Number(settings.get(name)));
  return {
    warn: warn! > 0 ? warn! : DEFAULT_TOMBSTONE_LIMITS.warn,
    fail: fail! > 0 ? fail! : DEFAULT_TOMBSTONE_LIMITS.fail,
  };
}

/** What one change leaves: its tombstones, and the markers that a reader counts for them. */
type Marks = readonly [tombstones: number, markers: number];

/** A reader counts a deleted row or cell once, a range at both ends, and a partition not at all. */
function markSlice(slice: readonly unknown[]): Marks {
  return [1, slice.length > 0 ? 2 : 0];
}

/** Counts a delete's partitions and tombstones, and warns of a partition that gets too many. */
export function createTombstoneCounter(
  input: PlanInput,
  { rows, statics, wide, runs: rules }: Pick<Mutation, 'rows' | 'statics' | 'wide' | 'runs'>,
  { limits, firstRowOnly }: { limits: TombstoneLimits; firstRowOnly: boolean },
): Mutation['inspect'] {
  const { request, table, dialect } = input;
  const cells = (write: RowWrite | undefined): Marks => {
    const count = write?.scope.targets.length ?? 0;
    return [count, count];
  };
  const marks: Record<Change['kind'], Marks> = {
    regular: request.columns
      ? cells(rows)
      : [1, Number(columnsOfKind(table, 'clustering').length > 0)],
    static: cells(statics),
    wide: markSlice(wide?.slice ?? []),
    run: markSlice(rules?.slice ?? []),
  };

  return ({ changes, partitions, runs, carried }) => {
    const runAt = new Map(runs.map((run) => [run.first, run]));
    let [tombstones, markers, total, most] = [0, 0, 0, 0];
    for (const [at, indexes] of partitions.entries()) {
      total = at === 0 ? (carried ?? 0) : 0;
      for (let index = indexes[0]!; index <= indexes.at(-1)!; index++) {
        const run = runAt.get(index);
        const [count, seen] =
          run && !run.whole
            ? [run.statements, 2 * run.statements]
            : marks[run ? 'run' : changes.kinds[index]!];
        tombstones += count;
        markers += seen;
        total += seen;
        index = run?.last ?? index;
      }
      most = Math.max(most, total);
    }
    const entered = partitions.length - Number(carried !== undefined);
    return {
      total,
      extra: {
        partitions: entered,
        tombstones,
        markers,
        ...(firstRowOnly && { uncounted: entered }),
      },
      warnings: dialect.keepsTombstones ? warnOfPartition(most, limits, input) : [],
    };
  };
}

function warnOfPartition(
  markers: number,
  { warn, fail }: TombstoneLimits,
  input: PlanInput,
): string[] {
  if (markers <= warn) return [];
  const [many, fatal] = [warn, fail].map((limit) => limit.toLocaleString('en'));
  return [
    `The delete leaves more than ${many!} tombstones in one partition. Reads of it will be slower, and they fail if they meet ${fatal!}. ${suggestRemedy(input)}`,
  ];
}

function suggestRemedy(input: PlanInput): string {
  const gain = 'so that neighbouring rows share a tombstone.';
  if (input.request.optimize?.widen === false) return `Leave out optimize.widen, ${gain}`;
  if (mayMissRows(input)) return `Set readConsistency to LOCAL_QUORUM, ${gain}`;
  return 'Delete less at a time, or let the table be compacted after its gc_grace_seconds.';
}

/** A scan counts the tombstones of all the partitions that it passes on its way to a live row. */
export function warnOfScans(markers: number, { fail }: TombstoneLimits): string[] {
  if (markers <= fail) return [];
  return [
    `The delete leaves more than ${fail.toLocaleString('en')} tombstones in all, so a read that meets them with few live rows between may fail until they are compacted away.`,
  ];
}

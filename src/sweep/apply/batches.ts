import { isMultiCell } from '../../cql/types.js';
import type { Mutation } from '../../plan/plan.js';
import type { Changes } from '../changes.js';
import { partitionLength } from '../keys.js';
import type { Sweep } from '../sweep.js';

/** What Cassandra counts beside the data when it weighs a batch, rounded up. */
const OVERHEAD = { row: 40, cell: 24, element: 44 };

/** Cuts changes into runs that share their replicas and stay inside the limits on a batch. */
export function* batchesOf(
  { plan, tuning, replicaGroup }: Pick<Sweep, 'plan' | 'tuning' | 'replicaGroup'>,
  mutation: Mutation,
  changes: Changes,
  indexes: readonly number[],
): Generator<number[]> {
  const length = partitionLength(plan.table);
  const sizeOfCurrent = createScale(mutation, changes);
  let batch: number[] = [];
  let [bytes, partitions, group] = [0, 0, 0];

  for (let at = 0; at < indexes.length; at++) {
    const index = indexes[at]!;
    changes.seek(index);
    const size = sizeOfCurrent(changes.kinds[index] === 'static');
    const samePartition = at > 0 && changes.sharesKey(indexes[at - 1]!, length);
    const ownGroup = samePartition ? group : (replicaGroup?.(changes.keyAt(index, length)) ?? 0);
    const fits =
      batch.length < tuning.batchRows &&
      bytes + size <= tuning.batchBytes &&
      (samePartition || (partitions < tuning.batchPartitions && ownGroup === group));
    if (at > 0 && !fits) {
      yield batch;
      batch = [];
      bytes = partitions = 0;
    }
    if (!samePartition || batch.length === 0) partitions++;
    batch.push(index);
    bytes += size;
    group = ownGroup;
  }
  if (batch.length > 0) yield batch;
}

function createScale({ verb, rows, statics = rows, wide = [] }: Mutation, changes: Changes) {
  const bounds = wide.reduce((sum, { value }) => sum + 2 * value.length, 0);
  return (isStatic: boolean): number => {
    let size = OVERHEAD.row + bounds + changes.keyBytes;
    if (verb === 'remove' && !isStatic) return size;
    const { targets } = isStatic ? statics : rows;
    size += OVERHEAD.cell * targets.length;
    if (verb === 'remove' || verb === 'clear') return size;
    for (let slot = 0; slot < targets.length; slot++) {
      const { type } = targets[slot]!;
      const length = changes.afterLength(slot);
      size += Math.max(0, length);
      if (length < 4 || !isMultiCell(type)) continue;
      size +=
        OVERHEAD.element * (type.kind === 'udt' ? type.fields.length : changes.afterElements(slot));
    }
    return size;
  };
}

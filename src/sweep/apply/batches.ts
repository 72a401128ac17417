import { partitionLength } from '../../plan/keys.js';
import type { Changes } from '../change-reader.js';
import type { RangeContext } from '../context.js';
import { writesByKind, type Mutation } from '../mutation.js';

/** Cuts changes into batches that share their replicas and stay inside the limits on a batch. */
export function* cutBatches(
  { plan, tuning, replicaGroup }: Pick<RangeContext, 'plan' | 'tuning' | 'replicaGroup'>,
  mutation: Mutation,
  changes: Changes,
  indexes: readonly number[],
): Generator<number[]> {
  const length = partitionLength(plan.table);
  const writes = writesByKind(mutation, (write) => write);
  let batch: number[] = [];
  let [rows, bytes, partitions, group] = [0, 0, 0, 0];

  for (let at = 0; at < indexes.length; at++) {
    const index = indexes[at]!;
    changes.seek(index);
    const size = writes[changes.kinds[index]!].size(changes);
    const samePartition = at > 0 && changes.sharesKey(indexes[at - 1]!, length);
    const ownGroup = samePartition ? group : (replicaGroup?.(changes.keyAt(index, length)) ?? 0);
    const fits =
      batch.length < tuning.batchRows &&
      (changes.kinds[index] !== 'run' || rows + changes.weights[index]! <= tuning.runRows) &&
      bytes + size <= tuning.batchBytes &&
      (samePartition || (partitions < tuning.batchPartitions && ownGroup === group));
    if (at > 0 && !fits) {
      yield batch;
      batch = [];
      rows = bytes = partitions = 0;
    }
    if (!samePartition || batch.length === 0) partitions++;
    batch.push(index);
    rows += changes.weights[index]!;
    bytes += size;
    group = ownGroup;
  }
  if (batch.length > 0) yield batch;
}

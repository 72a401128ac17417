import { isMultiCell } from '../../cql/types.js';
import type { Mutation } from '../../plan/plan.js';
import type { Change } from '../change.js';
import { partitionLength, samePrefix } from '../keys.js';
import type { Sweep } from '../sweep.js';

/** What Cassandra counts beside the data when it weighs a batch, rounded up. */
const OVERHEAD = { row: 40, cell: 24, element: 44 };

/** Cuts writes into runs that share their replicas and stay inside the limits on a batch. */
export function* batchesOf<T extends { readonly change: Change }>(
  { plan, tuning, replicaGroup }: Pick<Sweep, 'plan' | 'tuning' | 'replicaGroup'>,
  mutation: Mutation,
  writes: Iterable<T>,
): Generator<T[]> {
  const length = partitionLength(plan.table);
  const sizeOf = createScale(mutation);
  let batch: T[] = [];
  let [bytes, partitions, group] = [0, 0, 0];

  for (const write of writes) {
    const { key } = write.change;
    const size = sizeOf(write.change);
    const previous = batch.at(-1)?.change.key;
    const samePartition = previous !== undefined && samePrefix(previous, key, length);
    const ownGroup = samePartition ? group : (replicaGroup?.(key.slice(0, length)) ?? 0);
    const fits =
      batch.length < tuning.batchRows &&
      bytes + size <= tuning.batchBytes &&
      (samePartition || (partitions < tuning.batchPartitions && ownGroup === group));
    if (previous && !fits) {
      yield batch;
      [batch, bytes, partitions] = [[], 0, 0];
    }
    if (!samePartition || batch.length === 0) partitions++;
    batch.push(write);
    bytes += size;
    group = ownGroup;
  }
  if (batch.length > 0) yield batch;
}

function createScale({ verb, rows, statics = rows, wide = [] }: Mutation) {
  const bounds = wide.reduce((sum, { value }) => sum + 2 * value.length, 0);
  return ({ kind, key, after }: Change): number => {
    let size = OVERHEAD.row + bounds;
    for (const cell of key) size += cell!.length;
    if (verb === 'remove' && kind !== 'static') return size;
    const { targets } = kind === 'static' ? statics : rows;
    for (let at = 0; at < targets.length; at++) {
      const { type } = targets[at]!;
      const cell = after[at];
      size += OVERHEAD.cell + (cell?.length ?? 0);
      if (!cell || cell.length < 4 || !isMultiCell(type)) continue;
      size += OVERHEAD.element * (type.kind === 'udt' ? type.fields.length : cell.readInt32BE(0));
    }
    return size;
  };
}

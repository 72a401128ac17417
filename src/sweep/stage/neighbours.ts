import { inPool } from '../../concurrency/pool.js';
import { keyOrder, keyText, type Row } from '../../plan/keys.js';
import { valueReads } from '../../plan/projection.js';
import { keyQuery } from '../../plan/queries.js';
import { sliceSpan } from '../../plan/spans.js';
import type { Changes } from '../change-reader.js';
import { PLACE } from '../change-writer.js';
import type { ReadContext } from '../context.js';
import type { RunRules } from '../mutation.js';
import { readPages, readSlices } from '../read/page-reads.js';

const PARTITIONS_AT_ONCE = 8;
/** Changes are sparse where more than this many rows have to be read for each. */
const SPARSE_ROWS = 50;
const GROWTH = 8;

/**
 * Marks which changes follow each other, in partitions with many, by reading the keys among them.
 * That read comes after those of the changes, so it shows every row that a run could take.
 */
export async function findNeighbours(
  context: ReadContext,
  rules: RunRules,
  changes: Changes,
  partitions: readonly (readonly number[])[],
): Promise<void> {
  const crowded = partitions.filter((indexes) => indexes.length >= rules.manyRows);
  await inPool(Math.min(PARTITIONS_AT_ONCE, context.tuning.concurrency), crowded, (indexes) => {
    const rows = indexes.filter((index) => changes.kinds[index] === 'regular');
    return markPartition(context, rules, changes, rows);
  });
}

/** It reads on while the changes are close together, and only samples where they are sparse. */
async function markPartition(
  context: ReadContext,
  { write, manyRows }: RunRules,
  changes: Changes,
  indexes: readonly number[],
): Promise<void> {
  const { table } = context.plan;
  const { length } = write.scope.key;
  const query = keyQuery(table, [], valueReads(write.scope.key));
  const order = keyOrder(table, length);
  // Listed keys are in the order of their values, which may be the reverse of the table's.
  const rows = indexes
    .map((index) => ({ index, key: changes.keyAt(index, length) }))
    .sort((a, b) => order(a.key, b.key));
  const places = new Map(rows.map(({ key }, at) => [keyText(key, length), at]));
  const sampleRows = Math.max(SPARSE_ROWS, 2 * manyRows);

  for (let at = 0, budget = Math.max(sampleRows, 2 * rows.length); at < rows.length - 2;) {
    const slices = sliceSpan(table, rows[at]!.key, rows.at(-1)!.key, true);
    let [previous, reached] = [NaN, at];
    const visit = (row: Row) => {
      const place = places.get(keyText(row, length));
      const index = place === undefined ? NaN : rows[place]!.index;
      if (Math.abs(index - previous) === 1) changes.mark(Math.max(index, previous), PLACE.follows);
      previous = index;
      reached = Math.max(reached, place ?? 0);
    };
    if (await readPages(context, readSlices(table, query, slices), { rows: budget }, visit)) return;
    const isDense = (reached - at) * SPARSE_ROWS >= budget;
    at = isDense ? reached : reached + Math.ceil(manyRows / 2);
    budget = isDense
      ? Math.max(sampleRows, Math.min(budget * GROWTH, 2 * (rows.length - at)))
      : sampleRows;
  }
}

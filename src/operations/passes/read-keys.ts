import { distinctKeys } from '../../input/distinct-keys.js';
import { readInputRows } from '../../input/routed-input.js';
import type { JobRecord } from '../../jobs/record.js';
import type { RangeContext } from '../../sweep/context.js';
import type { Keys } from '../../sweep/read/lookup-reader.js';

/** The distinct keys that the job's input gives for one range. */
export async function readKeys(
  context: RangeContext,
  { pieces }: NonNullable<JobRecord['input']>,
  range: number,
): Promise<Keys> {
  const { table, selection } = context.plan;
  const rows = await readInputRows(context, pieces, range);
  const keys = distinctKeys(table, rows, selection.lookupKey.length);
  return { count: keys.length, at: (index) => keys[index]! };
}

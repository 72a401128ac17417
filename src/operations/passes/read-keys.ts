import { MergedKeys } from '../../input/merged-keys.js';
import { readInputSlices } from '../../input/routed-input.js';
import { SortedKeys, sortKeys } from '../../input/sort-keys.js';
import type { JobRecord } from '../../jobs/record.js';
import type { RangeContext } from '../../sweep/context.js';
import type { Keys } from '../../sweep/read/lookup-reader.js';

type Input = NonNullable<JobRecord['input']>;

/** The distinct keys that the job's input gives for one range. */
export async function readKeys(context: RangeContext, input: Input, range: number): Promise<Keys> {
  const started = performance.now();
  const keys = await openKeys(context, input, range);
  context.allowForSetUp(started);
  return keys;
}

async function openKeys(context: RangeContext, input: Input, range: number): Promise<Keys> {
  const { store, paths, ranges, plan } = context;
  const { pieces, keyLength, bands } = input;
  if (bands !== undefined) {
    const band = Math.floor((range * bands) / ranges);
    return MergedKeys.open({ store, paths, band, keyLength }, range, ranges);
  }
  const slices = await readInputSlices(context, pieces, range);
  return new SortedKeys(sortKeys({ table: plan.table, keyLength }, slices), keyLength);
}

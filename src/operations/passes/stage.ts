import type { Pass } from '../../jobs/operation.js';
import type { JobRecord } from '../../jobs/record.js';
import type { RangeContext } from '../../sweep/context.js';
import type { Manifest } from '../../sweep/progress.js';
import { sealRange } from '../../sweep/stage/seal.js';
import { stageRange, type OpenSink } from '../../sweep/stage/stage.js';
import { overRanges } from './range-work.js';
import { readKeys } from './read-keys.js';

/** Stages one range. It gives undefined if the activity's time ran out first. */
export type StageRange = (
  context: RangeContext,
  record: JobRecord,
  range: number,
) => Promise<Manifest | undefined>;

/**
 * Reads every range and writes nothing to the table. `readLater` says that something after this
 * pass needs every range's manifest.
 */
export function stagePass(stage: StageRange, { readLater }: { readLater: boolean }): Pass {
  return {
    key: 'staging',
    shownAs: 'staging',
    weight: 5,
    work: overRanges(async (context, record, range) => {
      const manifest = await sealRange(
        context,
        range,
        () => stage(context, record, range),
        readLater,
      );
      if (!manifest) return;
      context.progress.count(manifest);
      context.progress.finishUnit();
    }),
  };
}

/** Reads the rows that a range selects, by its filter or by the keys routed to it, into a sink. */
export async function stageSelection(
  context: RangeContext,
  { input }: JobRecord,
  range: number,
  openSink: OpenSink,
): Promise<Manifest | undefined> {
  const keys = input ? await readKeys(context, input, range) : undefined;
  return stageRange(context, { range, ranges: context.ranges, keys }, openSink);
}

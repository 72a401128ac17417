import type { LaneWork } from '../../jobs/operation.js';
import type { JobRecord } from '../../jobs/record.js';
import type { RangeContext } from '../../sweep/context.js';

/** The lanes' work in a pass over the job's ranges. */
export function overRanges(
  work: (context: RangeContext, record: JobRecord, range: number) => Promise<void>,
): LaneWork {
  return {
    over: 'ranges',
    countUnits: ({ layout }) => layout?.ranges ?? 0,
    async open(opening) {
      const context = await opening.openRangeContext();
      return (range) => work(context, opening.record, range);
    },
  };
}

import { describeInputFiles } from '../../jobs/job-input.js';
import type { FinishContext, Operation, Pass, PassResult } from '../../jobs/operation.js';
import type { JobSpec } from '../../jobs/spec.js';
import { layOutRanges } from '../../plan/sizing.js';
import { measure } from '../../sweep/measure.js';
import { mergePass } from './merge.js';
import { routePass } from './route.js';
import { surveyPass } from './survey.js';

/** The passes that every job starts with: planning and, if it has files, reading them. */
export function openingPasses(spec: JobSpec, inputRows: Operation['inputRows']): Pass[] {
  const files = describeInputFiles(spec, inputRows);
  const planning: Pass = { key: 'planning', shownAs: 'planning', weight: 0 };
  if (!files) return [{ ...planning, finish: cutRanges }];
  // The survey cuts the ranges of a job with files, once it knows how many rows they hold.
  const reading = [planning, surveyPass(files), routePass(files)];
  return files.large && inputRows === 'keys' ? [...reading, mergePass(files.routing)] : reading;
}

async function cutRanges({ record, ruCap, readTable }: FinishContext): Promise<PassResult> {
  if (record.layout) return {};
  const budget = { throughput: record.throughput, cap: ruCap };
  const { result: layout, base } = await readTable(record, async (context, countPartitions) => {
    const { rows, rowsPerPartition } = await measure(context);
    const physicalPartitions = await countPartitions();
    const spread = { physicalPartitions, rowsPerPartition };
    return { ...layOutRanges(context.plan, budget, rows, spread), rowsPerPartition };
  });
  return { layout, base };
}

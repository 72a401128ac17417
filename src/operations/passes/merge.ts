import { evenShare } from '../../cql/ranges.js';
import { mergedRunDocument } from '../../input/key-runs.js';
import { mergeKeys, START_OF_MERGE, type Band } from '../../input/merge-keys.js';
import { readInputSlice } from '../../input/routed-input.js';
import type { Routing } from '../../input/router.js';
import type { Pass, WorkContext } from '../../jobs/operation.js';

/** Merges the routed keys of each band, which is the ranges that one lane will stage. */
export function mergePass(routing: Routing): Pass {
  return {
    key: 'merging',
    shownAs: 'reading',
    weight: 1,
    work: {
      over: 'files',
      countUnits: ({ layout }) => layout?.lanes ?? 0,
      open: (context) => Promise.resolve((band) => mergeBand(context, routing, band)),
    },
    finish: ({ record: { input, layout } }) =>
      Promise.resolve({ input: input && { ...input, bands: layout?.lanes } }),
  };
}

async function mergeBand({ lane, record }: WorkContext, { table }: Routing, number: number) {
  const { store, paths, progress } = lane;
  const { ranges, lanes } = record.layout!;
  const { first, end } = evenShare(number, lanes, ranges);
  const band: Band = {
    ...{ store, paths, table, band: number },
    ...record.input!,
    readSlice: (piece) => readInputSlice({ store, paths, ranges }, piece, first, end),
  };

  const saved = progress.cursor();
  let cursor = saved?.kind === 'merge' ? saved : START_OF_MERGE;
  for await (const step of mergeKeys(band, cursor)) {
    progress.moveTo((cursor = step.cursor));
    for (const name of step.spent ?? []) progress.spent.push(name);
    lane.signal.throwIfAborted();
    if (lane.due()) return;
  }
  await mergedRunDocument(band).write(cursor.runs[0] ?? { id: 0, blocks: [] });
  progress.finishUnit();
}

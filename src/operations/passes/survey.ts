import { mapInPool } from '../../concurrency/pool.js';
import { upTo } from '../../concurrency/up-to.js';
import { getFormatForLayout } from '../../files/formats.js';
import { surveyFile } from '../../files/survey.js';
import { openSource, type InputFiles } from '../../input/input-files.js';
import { firstPiecesDocument, surveyDocument } from '../../input/surveys.js';
import type { FinishContext, Pass, PassResult } from '../../jobs/operation.js';
import { layOutRanges } from '../../plan/sizing.js';
import { listWarnings } from '../../plan/warnings.js';
import { jobStorage } from '../../store/job-paths.js';
import type { LaneContext } from '../../sweep/context.js';

const MOST_WARNINGS = 20;

/** Finds how each input file is written, and cuts it into pieces that any lane can read. */
export function surveyPass(input: InputFiles): Pass {
  return {
    key: 'surveying',
    shownAs: 'reading',
    weight: 1,
    work: {
      over: 'files',
      countUnits: () => input.files.length,
      open: ({ lane }) => Promise.resolve((file) => surveyOne(lane, input, file)),
    },
    finish: numberPieces,
  };
}

async function surveyOne(lane: LaneContext, { files, wanted }: InputFiles, file: number) {
  const { store, paths, signal } = lane;
  const keep = async (piece: number, bytes: Buffer) => {
    await store.state.write(paths.decoded(file, piece), bytes);
  };
  const survey = await surveyFile(openSource(store.files, files[file]!), wanted, { keep, signal });
  await surveyDocument(lane, file).write(survey);
  lane.progress.finishUnit();
}

async function numberPieces(context: FinishContext): Promise<PassResult> {
  const { store, record, ruCap: cap, getPlan } = context;
  const { plan } = await getPlan(record);
  const storage = jobStorage(store, record.id);
  const surveys = await mapInPool(16, upTo(record.units), (file) =>
    surveyDocument(storage, file).require(),
  );
  let pieces = 0;
  const firsts = surveys.map((survey) => (pieces += survey.pieces.length) - survey.pieces.length);
  await firstPiecesDocument(storage).write({ firsts });

  const rows = surveys.reduce((total, { records }) => total + records, 0);
  const completeRows =
    !plan.request.ignoreNulls &&
    surveys.every(({ layout }) => getFormatForLayout(layout).hasEveryColumn(layout, plan.table));
  const warnings = new Set([
    ...listWarnings(plan, { cap, completeRows }),
    ...surveys.flatMap((survey) => survey.warnings),
  ]);
  return {
    layout: layOutRanges(plan, { throughput: record.throughput, cap }, rows),
    input: { pieces, keyLength: plan.selection.lookupKey.length },
    warnings: [...warnings].slice(0, MOST_WARNINGS),
  };
}

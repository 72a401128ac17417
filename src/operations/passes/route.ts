import { RingsweepError } from '../../contract/errors.js';
import type { Survey } from '../../files/input.js';
import { readPiece } from '../../files/read-piece.js';
import { openSource, type InputFiles } from '../../input/input-files.js';
import { rejectsDocument, SHOWN_REJECTS, tooManyRejects } from '../../input/rejects.js';
import { inputCounts } from '../../input/routed-input.js';
import { Router } from '../../input/router.js';
import { firstPiecesDocument, surveyDocument } from '../../input/surveys.js';
import type { FinishContext, Pass, PassResult, WorkContext } from '../../jobs/operation.js';
import { listRejects } from '../../jobs/rejects.js';
import { readStored } from '../../store/required.js';

/** Parses and checks every piece of the input, and stores its rows sorted by range. */
export function routePass(input: InputFiles): Pass {
  return {
    key: 'reading',
    shownAs: 'reading',
    weight: 3,
    work: {
      over: 'files',
      countUnits: (record) => record.input?.pieces ?? 0,
      open: (context) => openPieceRouter(context, input),
    },
    finish: acceptInput,
  };
}

/** A routed piece depends on the file alone, so routing it twice is harmless. */
async function openPieceRouter({ lane, record }: WorkContext, input: InputFiles) {
  const { store, paths, progress } = lane;
  const { files, wanted, routing } = input;
  const { firsts } = await firstPiecesDocument(lane).require();
  let current: { file: number; survey: Survey } | undefined;

  return async (number: number): Promise<void> => {
    const file = firsts.findLastIndex((first) => first <= number);
    if (current?.file !== file)
      current = { file, survey: await surveyDocument(lane, file).require() };
    const index = number - firsts[file]!;
    const { layout, pieces } = current.survey;
    const piece = pieces[index]!;
    const bytes = piece.kept
      ? await readStored(store.state, paths.decoded(file, index))
      : await openSource(store.files, files[file]!).read(piece.start, piece.end);
    lane.signal.throwIfAborted();

    const router = new Router(routing, files[file]!.name, Math.ceil(bytes.length * 1.5));
    readPiece(bytes, piece, layout, wanted, router);
    const routed = router.finish();
    const { accepted, rejected, rejects, keyLength } = routed;
    await store.state.write(paths.input(number), routed.pack(record.layout?.ranges ?? 0));
    if (rejected > 0) await rejectsDocument(store, paths.rejects(number)).write({ items: rejects });

    const [least, most] = progress.keyLengths ?? [null, 0];
    progress.keyLengths = [
      accepted > 0 ? Math.min(least ?? keyLength, keyLength) : least,
      Math.max(most, keyLength),
    ];
    progress.count(inputCounts(routed, routing.keysOnly));
    if (piece.kept) progress.spent.push(paths.decoded(file, index));
    progress.finishUnit();
  };
}

/** Refuses too many bad rows, or keys of different lengths. */
async function acceptInput(context: FinishContext): Promise<PassResult> {
  const { store, record, counts, checkpoints, getPlan } = context;
  const { request, table, selection } = (await getPlan(record)).plan;
  if (counts.rejected > (request.maxRejects ?? 0)) {
    const { items } = await listRejects(store, record.id, SHOWN_REJECTS);
    throw tooManyRejects(counts.rejected, request, items);
  }
  const lengths = checkpoints.flatMap(({ keyLengths }) => (keyLengths ? [keyLengths] : []));
  const keyLength = Math.max(selection.lookupKey.length, ...lengths.map(([, most]) => most));
  const shortest = Math.min(keyLength, ...lengths.map(([least]) => least ?? Infinity));
  if (shortest < keyLength) {
    const detail = `Some rows give the key column ${table.columns[shortest]!.name} and others do not, so nothing was written.`;
    throw new RingsweepError('invalid_rows', `${detail} Give the same key columns in every row.`);
  }
  const input = { pieces: record.units, keyLength };
  const { plan } = await getPlan({ ...record, input });
  return { input, outline: plan.outline() };
}

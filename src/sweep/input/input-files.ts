import { RingsweepError } from '../../contract/errors.js';
import type { Reject, Source, Survey, Wanted } from '../../files/input.js';
import { readPiece } from '../../files/read-piece.js';
import { surveyFile } from '../../files/survey.js';
import { Document } from '../../store/documents.js';
import type { Container, Entry } from '../../store/store.js';
import { missing, readStored } from '../stored.js';
import type { Sweep } from '../sweep.js';
import { Router, type Routing } from './router.js';

/** A file as it was when the job was created. */
export type PinnedFile = Pick<Entry, 'name' | 'size' | 'etag'>;

export interface InputFiles {
  readonly files: readonly PinnedFile[];
  readonly wanted: Wanted;
  readonly routing: Routing;
}

export interface StoredRejects {
  readonly items: readonly Reject[];
}

export function fileChanged(name: string): RingsweepError {
  return new RingsweepError(
    'file_changed',
    `${name} was replaced or deleted after the job was created. Submit the job again.`,
  );
}

export function sourceOf(files: Container, { name, size, etag }: PinnedFile): Source {
  return {
    name,
    size,
    async read(start, end) {
      if (start >= Math.min(end, size)) return Buffer.alloc(0);
      const found = await files.read(name, { start, end, etag });
      if (!found) throw fileChanged(name);
      return found.data;
    },
  };
}

/** Finds how one file is written, and cuts it into pieces that any lane can read. */
export async function surveyInput(
  sweep: Sweep,
  { files, wanted }: InputFiles,
  file: number,
): Promise<void> {
  const { store, paths, signal } = sweep;
  const keep = async (piece: number, bytes: Buffer) => {
    await store.state.write(paths.decoded(file, piece), bytes);
  };
  const survey = await surveyFile(sourceOf(store.files, files[file]!), wanted, { keep, signal });
  await new Document<Survey>(store.state, paths.survey(file)).write(survey);
  sweep.progress.finishUnit();
}

export async function readSurvey(
  { store, paths }: Pick<Sweep, 'store' | 'paths'>,
  file: number,
): Promise<Survey> {
  const found = await new Document<Survey>(store.state, paths.survey(file)).read();
  if (!found) throw missing(paths.survey(file));
  return found.value;
}

/**
 * Gives a function that checks and routes one piece of the input. `firstPieces` has the number of
 * each file's first piece. The result depends on the file alone, so doing it twice is harmless.
 */
export function createPieceReader(
  sweep: Sweep,
  { files, wanted, routing }: InputFiles,
  firstPieces: readonly number[],
) {
  const { store, paths, progress } = sweep;
  let current: { file: number; survey: Survey } | undefined;

  return async (number: number): Promise<void> => {
    const file = firstPieces.findLastIndex((first) => first <= number);
    if (current?.file !== file) current = { file, survey: await readSurvey(sweep, file) };
    const index = number - firstPieces[file]!;
    const { layout, pieces } = current.survey;
    const piece = pieces[index]!;
    const bytes = piece.kept
      ? await readStored(store.state, paths.decoded(file, index))
      : await sourceOf(store.files, files[file]!).read(piece.start, piece.end);
    sweep.signal.throwIfAborted();

    const router = new Router(routing, files[file]!.name, Math.ceil(bytes.length * 1.5));
    readPiece(bytes, piece, layout, wanted, router);
    const routed = router.finish();
    const { accepted, rejected, rejects, keyLength } = routed;
    await store.state.write(paths.input(number), routed.pack(sweep.ranges));
    if (rejected > 0)
      await new Document<StoredRejects>(store.state, paths.rejects(number)).write({
        items: rejects,
      });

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

/** An upsert counts its input rows. Other jobs count the table's, when they look the keys up. */
export function inputCounts(
  { accepted, rejected }: { accepted: number; rejected: number },
  keysOnly: boolean,
) {
  return keysOnly ? { rejected } : { scanned: accepted + rejected, matched: accepted, rejected };
}

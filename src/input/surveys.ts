import type { Survey } from '../files/input.js';
import { Document } from '../store/documents.js';
import type { JobStorage } from '../store/job-paths.js';

export function surveyDocument({ store, paths }: JobStorage, file: number): Document<Survey> {
  return new Document(store.state, paths.survey(file), { kind: 'survey' });
}

/** Pieces are numbered through all the files. This holds the number of each file's first. */
export function firstPiecesDocument({
  store,
  paths,
}: JobStorage): Document<{ firsts: readonly number[] }> {
  return new Document(store.state, paths.pieces, { kind: 'firstPieces' });
}

import type { Survey } from '../files/input.js';
import type { PartialSurvey } from '../files/survey.js';
import { Document } from '../store/documents.js';
import type { JobStorage } from '../store/job-paths.js';

export function surveyDocument({ store, paths }: JobStorage, file: number): Document<Survey> {
  return new Document(store.state, paths.survey(file), { kind: 'survey' });
}

/** It quotes the file's values, so it is kept with the job's row data. */
export function partialSurveyDocument(
  { store, paths }: JobStorage,
  file: number,
): Document<PartialSurvey> {
  return new Document(store.state, paths.partialSurvey(file), { kind: 'partialSurvey' });
}

/** Pieces are numbered through all the files. */
export interface FirstPieces {
  /** The number of each file's first. */
  readonly firsts: readonly number[];
  /** For a large input, the number of each bundle's first, and then the count of all. */
  readonly bundles?: readonly number[];
}

export function firstPiecesDocument({ store, paths }: JobStorage): Document<FirstPieces> {
  return new Document(store.state, paths.pieces, { kind: 'firstPieces' });
}

// The passes of a job that stages a change set for each range, and applies it.
import type { Pass } from '../../jobs/operation.js';
import type { JobRecord } from '../../jobs/record.js';
import type { JobSpec } from '../../jobs/spec.js';
import { stagesFirst } from '../../plan/plan.js';
import { readStored } from '../../store/required.js';
import { START_OF_APPLY } from '../../sweep/apply/apply.js';
import { decodeChanges } from '../../sweep/change-reader.js';
import { requireMutation, type RangeContext } from '../../sweep/context.js';
import type { Manifest } from '../../sweep/progress.js';
import { changeSink } from '../../sweep/stage/change-sink.js';
import { Chunks } from '../../sweep/stage/chunks.js';
import { manifestDocument, openSealedSet, sealRange } from '../../sweep/stage/seal.js';
import { applyPass, type Applying } from './apply.js';
import { openingPasses } from './planning.js';
import { withReview, type Review } from './review.js';
import { stagePass, stageSelection } from './stage.js';

export interface Changing extends Pick<Applying, 'beforeWrite'> {
  /** Stages a range's changes into `chunks`. Left out, they are those of its selected rows. */
  readonly stage?: (
    context: RangeContext,
    record: JobRecord,
    range: number,
    chunks: Chunks,
  ) => Promise<Manifest | undefined>;
  /** Stage every range before any is applied, even if the request has no need of that. */
  readonly alwaysStagesFirst?: boolean;
  readonly checkStaged?: Review['check'];
}

export function changePasses(spec: JobSpec, changing: Changing): Pass[] {
  const { stage = stageSelectedRows, beforeWrite, alwaysStagesFirst, checkStaged } = changing;
  const opening = openingPasses(spec, 'keys');
  if (!alwaysStagesFirst && !stagesFirst(spec.request, spec.input !== null))
    return [...opening, applyPass({ openChanges: stageAndOpen(stage), beforeWrite })];

  const staging = stagePass(
    (context, record, range) => stage(context, record, range, new Chunks(context, range)),
    { readLater: true },
  );
  return [
    ...opening,
    withReview(staging, { firstChunk: readFirstChunk, check: checkStaged }),
    ...(spec.request.dryRun ? [] : [applyPass({ openChanges: openStaged, beforeWrite })]),
  ];
}

function stageSelectedRows(
  context: RangeContext,
  record: JobRecord,
  range: number,
  chunks: Chunks,
) {
  const mutation = requireMutation(context.plan);
  return stageSelection(context, record, range, (query, heldBack) =>
    changeSink(mutation, query, chunks, heldBack),
  );
}

/** Stages each range just before it is applied. */
function stageAndOpen(stage: NonNullable<Changing['stage']>): Applying['openChanges'] {
  return async (context, record, range) => {
    const { progress } = context;
    if (progress.cursor()?.kind === 'apply') return openStaged(context, record, range);
    const chunks = new Chunks(context, range);
    const manifest = await sealRange(
      context,
      range,
      () => stage(context, record, range, chunks),
      false,
    );
    if (!manifest) return undefined;
    progress.count(manifest);
    progress.moveTo(START_OF_APPLY);
    return openSealedSet(context, manifest, chunks.remembered);
  };
}

const openStaged: Applying['openChanges'] = async (context, _record, range) =>
  openSealedSet(context, await manifestDocument(context, range).require());

const readFirstChunk: Review['firstChunk'] = async (storage, _record, _plan, range) => {
  const part = (await manifestDocument(storage, range).read())?.value.parts[0];
  return part ? decodeChanges(await readStored(storage.store.state, part.name)) : [];
};

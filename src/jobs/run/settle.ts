import type { Problem } from '../../contract/errors.js';
import { hasEnded, type JobState } from '../../contract/job.js';
import type { Store } from '../../store/store.js';
import { upTo } from '../../sweep/pool.js';
import { isResumable } from '../failure.js';
import { releaseOutput } from '../outputs.js';
import { isCurrent, recordOf, updateRecord, type JobRecord } from '../record.js';
import { KEEP_ROWS_MS, removeRemains, retire, scrub } from '../retention.js';
import type { Services } from '../services.js';
import { requireSpec } from '../spec.js';
import { tallyOf } from '../tally.js';
import { laneOf, whenQuiet } from './lane.js';

const STATE_AFTER = { pause: 'paused', cancel: 'canceled', fail: 'failed' } as const;

/** Tells every lane to stop. The first failure stands, and so does a cancel. */
export function requestFailure(
  store: Store,
  record: JobRecord,
  problem: Problem,
): Promise<JobRecord> {
  return updateRecord(store, record.id, (now) =>
    isCurrent(now, record) && (now.stop?.kind ?? 'pause') === 'pause'
      ? { stop: { kind: 'fail', problem } }
      : undefined,
  );
}

/** Brings a job that is done, or told to stop, to its resting state once no lane can be writing. */
export async function settle(services: Services, record: JobRecord): Promise<void> {
  const { store, log } = services;
  const { id, stop } = record;
  const isDone = record.phase === 'done';
  const lanes = await Promise.all(
    upTo(record.lanesUsed).map(async (lane) => {
      const quiet = await whenQuiet(laneOf(store, id, lane), () => false);
      return quiet === 'busy' ? undefined : quiet?.value;
    }),
  );
  const state: JobState = isDone || !stop ? 'succeeded' : STATE_AFTER[stop.kind];
  const error = state === 'failed' && stop?.kind === 'fail' ? stop.problem : null;
  const resumable = error !== null && isResumable(error);
  const tally = tallyOf(record, lanes);
  const forGood = hasEnded(state) && !resumable;
  // Before the state changes, so that whoever sees the job ended finds its rows gone.
  if (forGood) await scrub(store, record);

  const { request } = await requireSpec(store, id);
  if (forGood && request.output !== undefined) await releaseOutput(store, request.output, id);
  const finishedAt = hasEnded(state) ? Date.now() : null;
  const keeps = Boolean(request.undoable) || Boolean(request.dryRun) || tally.counts.rejected > 0;
  const keptUntil = finishedAt !== null && keeps ? finishedAt + KEEP_ROWS_MS : null;
  const isUnchanged = (now: JobRecord) =>
    isCurrent(now, record) && (isDone || now.stop?.kind === stop?.kind);
  const rested = await updateRecord(store, id, (now) =>
    isUnchanged(now) ? { state, tally, error, resumable, finishedAt, keptUntil } : undefined,
  );
  // A pause may have become a cancel meanwhile.
  if (isCurrent(rested, record)) return settle(services, rested);

  log(error ? 'error' : 'info', 'job.rested', {
    jobId: id,
    state: rested.state,
    code: error?.code ?? null,
    ...tally.counts,
    ...tally.cost,
  });
  if (forGood && hasEnded(rested.state)) await retire(store, rested);
}

/** An activity that outlived its job may have stored rows after the job's were removed. */
export async function tidyIfEnded(store: Store, id: string): Promise<void> {
  const now = (await recordOf(store, id).read())?.value;
  if (!now) await removeRemains(store, id);
  else if (now.phase === 'done' || (hasEnded(now.state) && !now.resumable)) await scrub(store, now);
}

import type { ErrorCode } from '../../contract/errors.js';
import { describeFailure, toProblem } from '../failure.js';
import { isCurrent, recordDocument } from '../record.js';
import type { Services } from '../services.js';
import { LaneLease, LAST_SAVE_MS, StopWork } from './lane-lease.js';
import { findLaneBounds, laneDocument, takeOver, waitForLeaseExpiry } from './lane.js';
import { openWork } from './open-work.js';
import { withPatientStore } from './preflight.js';
import { cleanUpIfEnded, requestFailure } from './rest.js';

export interface LaneInput {
  readonly jobId: string;
  readonly run: number;
  readonly phase: string;
  readonly lane: number;
}

export interface LaneResult {
  /** The lane wants another activity. */
  readonly more: boolean;
  /** A failure that could not be written to the store. */
  readonly failure?: ErrorCode;
}

/** The lane activity: works on a lane's units for a bounded time, from its checkpoint. */
export async function workLane(plain: Services, input: LaneInput): Promise<LaneResult> {
  const services = withPatientStore(plain);
  const { jobId, run, phase, lane } = input;
  try {
    const lease = await acquire(services, input);
    return typeof lease === 'string'
      ? { more: lease === 'busy' }
      : await serve(services, input, lease);
  } catch (error) {
    // The activity that took the lane may be a duplicate, which no other follows.
    if (error instanceof StopWork) return { more: true };
    services.log('error', 'lane.failed', { jobId, run, phase, lane, ...describeFailure(error) });
    return { more: false, failure: toProblem(error).code };
  }
}

async function acquire(
  { store, settings }: Services,
  input: LaneInput,
): Promise<Claim | 'busy' | 'idle'> {
  const activityMs = settings.RINGSWEEP_ACTIVITY_SECONDS * 1000;
  const patience = performance.now() + activityMs;
  const document = laneDocument(store, input.jobId, input.lane);
  const [record, previous] = await Promise.all([
    recordDocument(store, input.jobId)
      .read()
      .then((found) => found?.value),
    waitForLeaseExpiry(document, (renewed) => renewed && performance.now() > patience),
  ]);
  if (!record || !isCurrent(record, input) || record.stop) return 'idle';
  if (previous === 'busy') return 'busy';
  const lane = takeOver(
    record,
    input.lane,
    previous?.value,
    settings.RINGSWEEP_LEASE_SECONDS * 1000,
  );
  if (!lane) return 'idle';

  const claimedAt = performance.now();
  const etag = await document.swap(lane, previous?.etag ?? null);
  if (!etag) return 'busy';
  // Staging saves its place only between activities, so one should end before `maxDuration` does.
  const workMs = Math.min(activityMs, (record.pauseAt ?? Infinity) - Date.now() - LAST_SAVE_MS);
  return {
    claimedAt,
    lease: new LaneLease(
      store,
      record,
      document,
      lane,
      etag,
      performance.now() + (workMs > 0 ? workMs : LAST_SAVE_MS / 4),
    ),
  };
}

interface Claim {
  readonly lease: LaneLease;
  readonly claimedAt: number;
}

async function serve(
  services: Services,
  input: LaneInput,
  { lease, claimedAt }: Claim,
): Promise<LaneResult> {
  const { store, log } = services;
  const { record, progress } = lease;
  const { end } = findLaneBounds(record, input.lane, undefined);
  let failure: { error: unknown } | undefined;
  try {
    await lease.begin(claimedAt);
    const work = await openWork(services, lease);
    lease.allowForSetUp(claimedAt);
    do await work(progress.unit);
    while (progress.unit < end && !lease.due() && !lease.signal.aborted);
  } catch (error) {
    if (!(error instanceof StopWork)) failure = { error };
  }

  await lease.paced?.close();
  try {
    // Only the holder's failure is the job's: a duplicate fails on what the holder has cleared away.
    await lease.release(failure !== undefined);
  } finally {
    await cleanUpIfEnded(store, record.id);
  }
  const { jobId, run, phase, lane } = input;
  if (failure) {
    log('error', 'lane.failed', { jobId, run, phase, lane, ...describeFailure(failure.error) });
    await requestFailure(store, record, toProblem(failure.error));
    return { more: false };
  }
  log('info', 'lane.checkpoint', {
    jobId,
    run,
    phase,
    lane,
    unit: progress.unit,
    ...progress.counts,
    ...lease.paced?.cost,
  });
  if (progress.unit < end) await lease.discard(progress.spent);
  return { more: progress.unit < end };
}

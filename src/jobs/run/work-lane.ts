import type { ErrorCode } from '../../contract/errors.js';
import { tune } from '../../plan/sizing.js';
import { createPieceReader, surveyInput } from '../../sweep/input/input-files.js';
import { pathsOf } from '../../sweep/paths.js';
import { stageAndApply, stageOnly } from '../../sweep/range.js';
import type { Sweep } from '../../sweep/sweep.js';
import { describeFailure, patiently, problemOf } from '../failure.js';
import { isCurrent, recordOf, type JobRecord, type Phase } from '../record.js';
import type { Services } from '../services.js';
import { inputFilesOf, type JobSpec } from '../spec.js';
import { readFirstPieces } from './phases.js';
import { claimed, laneOf, placeOf, whenQuiet } from './lane.js';
import { verifiedSession, withPatience } from './setting-out.js';
import { requestFailure, tidyIfEnded } from './settle.js';
import { Halt, Tenure } from './tenure.js';

const LAST_SAVE_MS = 1000;

export interface LaneInput {
  readonly jobId: string;
  readonly run: number;
  readonly phase: Phase;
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
  const services = withPatience(plain);
  const { jobId, run, phase, lane } = input;
  try {
    const tenure = await acquire(services, input);
    return typeof tenure === 'string'
      ? { more: tenure === 'busy' }
      : await serve(services, input, tenure);
  } catch (error) {
    // The activity that took the lane may be a duplicate, which no other follows.
    if (error instanceof Halt) return { more: true };
    services.log('error', 'lane.failed', { jobId, run, phase, lane, ...describeFailure(error) });
    return { more: false, failure: problemOf(error).code };
  }
}

async function acquire(
  { store, settings }: Services,
  input: LaneInput,
): Promise<Claim | 'busy' | 'idle'> {
  const activityMs = settings.RINGSWEEP_ACTIVITY_SECONDS * 1000;
  const patience = performance.now() + activityMs;
  const document = laneOf(store, input.jobId, input.lane);
  const [record, previous] = await Promise.all([
    recordOf(store, input.jobId)
      .read()
      .then((found) => found?.value),
    whenQuiet(document, (renewed) => renewed && performance.now() > patience),
  ]);
  if (!record || !isCurrent(record, input) || record.stop) return 'idle';
  if (previous === 'busy') return 'busy';
  const lane = claimed(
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
    tenure: new Tenure(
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
  readonly tenure: Tenure;
  readonly claimedAt: number;
}

async function serve(
  services: Services,
  input: LaneInput,
  { tenure, claimedAt }: Claim,
): Promise<LaneResult> {
  const { store, log } = services;
  const { record, progress } = tenure;
  const { end } = placeOf(record, input.lane, undefined);
  let failure: { error: unknown } | undefined;
  try {
    await tenure.begin(claimedAt);
    const { sweep, spec } = await equip(services, tenure);
    const work = await workOf(sweep, spec, record);
    do await work(progress.unit);
    while (progress.unit < end && !tenure.due() && !tenure.signal.aborted);
  } catch (error) {
    if (!(error instanceof Halt)) failure = { error };
  }

  await tenure.paced?.close();
  try {
    // Only the holder's failure is the job's: a duplicate fails on what the holder has cleared away.
    await tenure.release(failure !== undefined);
  } finally {
    await tidyIfEnded(store, record.id);
  }
  const { jobId, run, phase, lane } = input;
  if (failure) {
    log('error', 'lane.failed', { jobId, run, phase, lane, ...describeFailure(failure.error) });
    await requestFailure(store, record, problemOf(failure.error));
    return { more: false };
  }
  log('info', 'lane.checkpoint', {
    jobId,
    run,
    phase,
    lane,
    unit: progress.unit,
    ...progress.counts,
    ...tenure.paced?.cost,
  });
  if (progress.unit < end) await tenure.discard(progress.spent);
  return { more: progress.unit < end };
}

async function equip(services: Services, tenure: Tenure): Promise<{ sweep: Sweep; spec: JobSpec }> {
  const { store, settings, pacing, plans } = services;
  const { record, lane, signal, gate, progress, due, confirm, save } = tenure;
  const patienceMs = settings.RINGSWEEP_OUTAGE_SECONDS * 1000;
  const { spec, plan } = await plans.of(store, record);
  const session = await verifiedSession(services, record, spec, signal);
  const replicaGroup = await patiently(
    () => session.replicaGroups(spec.table.keyspace),
    patienceMs,
    signal,
  );

  const { throughput } = tenure.latest ?? record;
  const tuning = tune(plan, { throughput, cap: settings.RINGSWEEP_RU_PER_SECOND }, record.lanes);
  const paths = pathsOf(record.id);
  const { concurrency } = tuning;
  const options = {
    budget: paths.budget,
    limits: throughput,
    concurrency,
    memory: lane.pacing,
    patienceMs,
    signal,
    beforeSend: gate,
  };
  const paced = (tenure.paced = pacing.open(session, options));
  const { claim, epoch, recovered } = lane;
  const sweep = {
    ...{ plan, tuning, paced, store, paths, progress, claim, epoch, recovered, replicaGroup },
    ...{ signal, due, confirm, save },
    ranges: record.layout?.ranges ?? 0,
    freshMs: settings.RINGSWEEP_FRESH_SECONDS * 1000,
  };
  return { sweep, spec };
}

/** The work on one unit of the job's phase. It moves the progress on, within the unit or past it. */
async function workOf(
  sweep: Sweep,
  spec: JobSpec,
  record: JobRecord,
): Promise<(unit: number) => Promise<void>> {
  const input = inputFilesOf(spec);
  if (input && record.phase === 'surveying') return (file) => surveyInput(sweep, input, file);
  if (input && record.phase === 'reading')
    return createPieceReader(sweep, input, await readFirstPieces(sweep.store, record.id));
  const { destination, undone } = spec;
  const materials = {
    pieces: record.input?.pieces,
    createdAt: record.createdAt,
    destination,
    undone,
  };
  const work = record.phase === 'staging' ? stageOnly : stageAndApply;
  return (range) => work(sweep, materials, range);
}

import { RingsweepError, type ErrorCode } from '../../contract/errors.js';
import { describeFailure, problemOf } from '../failure.js';
import { isCurrent, recordOf, updateRecord, type JobRecord, type Phase } from '../record.js';
import type { Services } from '../services.js';
import { placeOf, readLanes, type Lane } from './lane.js';
import { leavePhase } from './phases.js';
import { withPatience } from './setting-out.js';
import { requestFailure, settle } from './settle.js';

export interface AdvanceInput {
  readonly jobId: string;
  readonly run: number;
  /** A lane's failure that it could not write to the store. */
  readonly failure?: ErrorCode;
}

/** The lanes to run next. None means that the run is over. */
export interface Step {
  readonly phase: Phase;
  readonly lanes: readonly number[];
}

const OVER: Step = { phase: 'done', lanes: [] };

/**
 * The activity between phases: moves the job on until it needs lanes or comes to rest. It decides
 * from the store alone, so running it twice is harmless. If it throws, it is run again.
 */
export async function advance(
  plain: Services,
  { jobId, run, failure }: AdvanceInput,
): Promise<Step> {
  const services = withPatience(plain);
  const { store } = services;
  let record = (await recordOf(store, jobId).read())?.value;
  if (failure && record?.run === run)
    record = await requestFailure(store, record, problemOf(unrecorded(failure)));

  while (record?.state === 'running' && record.run === run) {
    const current = record;
    const lanes = await readLanes(store, current);
    const unfinished = lanes.slice(0, current.lanes).flatMap((lane, number) => {
      const { unit, end } = placeOf(current, number, lane);
      return unit < end ? [number] : [];
    });
    // A pause or cancel that comes after the last write has nothing left to stop.
    const allWritten = current.phase === 'applying' && unfinished.length === 0;
    if (current.phase === 'done' || (current.stop && !allWritten)) {
      await settle(services, current);
      break;
    }
    if (unfinished.length > 0) return { phase: current.phase, lanes: unfinished };
    record = await moveOn(services, current, lanes);
  }
  return OVER;
}

async function moveOn(
  services: Services,
  record: JobRecord,
  lanes: readonly (Lane | undefined)[],
): Promise<JobRecord> {
  const { store, log } = services;
  const { id: jobId, run } = record;
  try {
    const patch = await leavePhase(services, record, lanes);
    const mayMove = (now: JobRecord) =>
      isCurrent(now, record) && (!now.stop || record.phase === 'applying');
    const moved = await updateRecord(store, jobId, (now) => (mayMove(now) ? patch : undefined));
    log('info', 'job.phase', {
      jobId,
      run,
      state: moved.state,
      phase: moved.phase,
      units: moved.units,
      lanes: moved.lanes,
    });
    return moved;
  } catch (error) {
    log('warn', 'phase.failed', { jobId, run, phase: record.phase, ...describeFailure(error) });
    if (record.stop) throw error;
    return requestFailure(store, record, problemOf(error));
  }
}

function unrecorded(code: ErrorCode): RingsweepError {
  const detail =
    code === 'store_unavailable'
      ? 'The store was out of reach for longer than RINGSWEEP_OUTAGE_SECONDS. Resume the job now that it is back.'
      : "An activity failed and could not record why. The app's log has the cause.";
  return new RingsweepError(code, detail);
}

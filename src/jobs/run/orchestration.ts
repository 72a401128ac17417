// The orchestrators hold no state and make no decision: the store has the one and the activities
// make the other. They use no Task.any, whose results Durable Functions gives to the wrong tasks.
import { RetryOptions, type OrchestrationContext, type Task } from 'durable-functions';
import type { AdvanceInput, Step } from './advance.js';
import type { LaneInput, LaneResult } from './work-lane.js';

export const FUNCTIONS = {
  job: 'job',
  lane: 'lane',
  advance: 'advanceJob',
  work: 'workLane',
} as const;

/** Keeps a lane's history, which is replayed at each activity, short. */
const ACTIVITIES_PER_HISTORY = 50;

export interface RunInput extends AdvanceInput {
  /** Counts the run's fan-outs, whose lanes each need an instance id of their own. */
  readonly step: number;
}

export const runInstanceId = (jobId: string, run: number) => `${jobId}-${run}`;

function retries(attempts: number): RetryOptions {
  return Object.assign(new RetryOptions(1000, attempts), {
    backoffCoefficient: 2,
    maxRetryIntervalInMilliseconds: 30_000,
  });
}

export function* runJob({ df }: OrchestrationContext): Generator<Task, void, unknown> {
  const { step, ...input } = df.getInput<RunInput>();
  const { jobId, run } = input;
  const { phase, lanes } = (yield df.callActivityWithRetry(
    FUNCTIONS.advance,
    retries(20),
    input,
  )) as Step;
  if (lanes.length === 0) return;

  const tasks = lanes.map((lane) => {
    const laneInput: LaneInput = { jobId, run, phase, lane };
    return df.callSubOrchestrator(
      FUNCTIONS.lane,
      laneInput,
      `${runInstanceId(jobId, run)}-${step}-${lane}`,
    );
  });
  const results = (yield df.Task.all(tasks)) as (LaneResult | null)[];
  const failure = results.find((result) => result?.failure)?.failure;
  df.continueAsNew({ jobId, run, step: step + 1, failure } satisfies RunInput);
}

/** Returns a failure as a value: a rejected Task.all would not wait for the other lanes. */
export function* runLane({
  df,
}: OrchestrationContext): Generator<Task, LaneResult | undefined, unknown> {
  const input = df.getInput<LaneInput>();
  for (let count = 0; count < ACTIVITIES_PER_HISTORY; count++) {
    try {
      const result = (yield df.callActivityWithRetry(
        FUNCTIONS.work,
        retries(5),
        input,
      )) as LaneResult;
      if (!result.more) return result;
    } catch {
      return { more: false, failure: 'internal_error' };
    }
  }
  df.continueAsNew(input);
  return undefined;
}

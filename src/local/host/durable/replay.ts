// The messages between the Durable extension and the durable-functions package.
import type { AppFunction } from '../function-app.js';
import { describeError } from '../host-log.js';
import { checkCustomStatus } from './azure-limits.js';

export const EVENT = {
  executionStarted: 0,
  taskCompleted: 5,
  taskFailed: 6,
  childCompleted: 8,
  childFailed: 9,
  timerFired: 11,
  episodeStarted: 12,
} as const;

export const ACTION = {
  activity: 0,
  activityWithRetry: 1,
  child: 2,
  continueAsNew: 4,
  timer: 5,
  all: 12,
} as const;

export interface HistoryEvent {
  EventType: number;
  EventId: number;
  Timestamp: string;
  IsPlayed: boolean;
  TaskScheduledId?: number;
  TimerId?: number;
  Result?: string;
  Reason?: string;
  Details?: string;
}

export interface RetryOptions {
  firstRetryIntervalInMilliseconds: number;
  maxNumberOfAttempts: number;
  backoffCoefficient?: number;
  maxRetryIntervalInMilliseconds?: number;
  retryTimeoutInMilliseconds?: number;
}

export interface Call {
  functionName: string;
  input?: unknown;
}

export type Action =
  | ({ actionType: typeof ACTION.activity } & Call)
  | ({ actionType: typeof ACTION.activityWithRetry; retryOptions: RetryOptions } & Call)
  | ({ actionType: typeof ACTION.child; instanceId?: string } & Call)
  | { actionType: typeof ACTION.continueAsNew; input?: unknown }
  | { actionType: typeof ACTION.timer; fireAt: string }
  | { actionType: typeof ACTION.all; compoundActions: Action[] };

export interface Instance {
  instanceId: string;
  parentInstanceId?: string;
  input: unknown;
}

interface State {
  isDone: boolean;
  actions: Action[][];
  output?: unknown;
  error?: string;
  customStatus?: unknown;
}

export const MAX_TIMER_DAYS = 6;

const STATE_LABEL = '\n\n$OutOfProcData$:';

const EXTENSION = {
  upperSchemaVersion: 1,
  upperSchemaVersionNew: 2,
  maximumShortTimerDuration: `${MAX_TIMER_DAYS}.00:00:00`,
  longRunningTimerIntervalDuration: '3.00:00:00',
  defaultHttpAsyncRequestSleepTimeMillseconds: 30_000,
};

export function historyEvent(EventType: number, fields?: Partial<HistoryEvent>): HistoryEvent {
  return {
    EventType,
    EventId: -1,
    Timestamp: new Date().toISOString(),
    IsPlayed: false,
    ...fields,
  };
}

/** Runs the orchestrator from its start against the history. Gives all that it has asked for. */
export async function replay(
  orchestrator: AppFunction,
  instance: Instance,
  history: readonly HistoryEvent[],
) {
  const trigger = { ...EXTENSION, ...instance, history, isReplaying: history[0]!.IsPlayed };
  const result = await orchestrator
    .invoke({ string: JSON.stringify(trigger) })
    .catch((error: unknown) => {
      const [, state] = describeError(error).split(STATE_LABEL);
      if (state === undefined) throw error;
      throw new Error((JSON.parse(state) as State).error ?? 'The orchestrator threw');
    });
  for (const event of history) event.IsPlayed = true;
  const state = JSON.parse(result!.json!) as State;
  checkCustomStatus(state.customStatus);
  return { ...state, actions: state.actions.flat() };
}

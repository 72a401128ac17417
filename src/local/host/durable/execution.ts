import { randomUUID } from 'node:crypto';
import { setImmediate as yieldTurn, setTimeout as sleep } from 'node:timers/promises';
import type { AppFunction } from '../function-app.js';
import { checkInput, checkInstanceId } from './azure-limits.js';
import {
  ACTION,
  EVENT,
  historyEvent,
  MAX_TIMER_DAYS,
  replay,
  type Action,
  type Call,
  type HistoryEvent,
  type Instance,
  type RetryOptions,
} from './replay.js';

/** How an activity or an orchestration ended. A result is JSON. */
export type Outcome = { result: string } | { failure: string };

export interface Surroundings {
  callActivity(name: string, input: unknown): Promise<Outcome>;
  callChild(name: string, instance: Instance): Promise<Outcome>;
  signal: AbortSignal;
}

type Ending = { output: unknown } | { nextInput: unknown };

/** Throws for what would go wrong on Azure, before any part of the action has begun. */
function checkAction(action: Action): void {
  switch (action.actionType) {
    case ACTION.all:
      action.compoundActions.forEach(checkAction);
      return;
    case ACTION.timer:
      if (Date.parse(action.fireAt) - Date.now() <= MAX_TIMER_DAYS * 86_400_000) return;
      throw new Error(`The embedded host has no timers of over ${MAX_TIMER_DAYS} days.`);
    case ACTION.activityWithRetry:
      if (action.retryOptions.retryTimeoutInMilliseconds !== undefined) {
        throw new Error('retryTimeoutInMilliseconds puts replays on Azure out of step. Drop it.');
      }
      break;
    case ACTION.child:
      if (action.instanceId) checkInstanceId(action.instanceId);
      break;
    case ACTION.activity:
      break;
    default:
      throw new Error(
        `The embedded host has no Durable action ${action.actionType}. It runs activities, ` +
          'sub-orchestrations, timers, Task.all and continueAsNew.',
      );
  }
  checkInput(action.functionName, action.input);
}

function signature(action: Action | undefined): string {
  if (action?.actionType === ACTION.all) return `[${action.compoundActions.map(signature).join()}]`;
  return action && 'functionName' in action ? action.functionName : String(action?.actionType);
}

function retryDelay(options: RetryOptions, attempt: number): number {
  const { firstRetryIntervalInMilliseconds: first, backoffCoefficient = 1 } = options;
  const delay = first * backoffCoefficient ** (attempt - 1);
  return Math.min(delay, options.maxRetryIntervalInMilliseconds ?? MAX_TIMER_DAYS * 86_400_000);
}

/**
 * An orchestration from its start to its end or its `continueAsNew`.
 *
 * Actions carry no ids: both sides number tasks from 0 as they come. So an id is taken in the
 * same turn as the event that leads to it is recorded, with no `await` in between.
 */
export class Execution {
  readonly #history = [historyEvent(EVENT.episodeStarted), historyEvent(EVENT.executionStarted)];
  readonly #arrived: HistoryEvent[] = [];
  #nextId = 0;
  readonly #orchestrator: AppFunction;
  readonly #instance: Instance;
  readonly #surroundings: Surroundings;

  constructor(orchestrator: AppFunction, instance: Instance, surroundings: Surroundings) {
    this.#orchestrator = orchestrator;
    this.#instance = instance;
    this.#surroundings = surroundings;
  }

  async run(): Promise<Ending> {
    const performed: string[] = [];
    while (true) {
      // Activities that never wait would otherwise keep requests from being served.
      await yieldTurn();
      this.#surroundings.signal.throwIfAborted();
      const { actions, isDone, output } = await replay(
        this.#orchestrator,
        this.#instance,
        this.#history,
      );
      const next = actions[performed.length];
      if (
        performed.some((done, index) => done !== signature(actions[index])) ||
        !(next ?? isDone)
      ) {
        throw new Error(
          `${this.#orchestrator.name} is not deterministic: its replay took another path.`,
        );
      }
      if (!next) return { output };
      if (next.actionType === ACTION.continueAsNew) return { nextInput: next.input };

      checkAction(next);
      performed.push(signature(next));
      await this.#perform(next);
      this.#history.push(historyEvent(EVENT.episodeStarted), ...this.#arrived.splice(0));
    }
  }

  async #perform(action: Action): Promise<void> {
    if (action.actionType === ACTION.all) {
      // As on Azure, this waits for every task, even after one has failed.
      await Promise.all(action.compoundActions.map((part) => this.#perform(part)));
    } else if (action.actionType === ACTION.activity) {
      await this.#activity(action);
    } else if (action.actionType === ACTION.activityWithRetry) {
      await this.#activity(action, action.retryOptions);
    } else if (action.actionType === ACTION.child) {
      await this.#child(action, action.instanceId || randomUUID());
    } else if (action.actionType === ACTION.timer) {
      const TimerId = this.#nextId++;
      await this.#waitUntil(Date.parse(action.fireAt));
      this.#arrived.push(historyEvent(EVENT.timerFired, { TimerId }));
    }
  }

  async #activity({ functionName, input }: Call, retry?: RetryOptions): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const id = this.#nextId++;
      const outcome = await this.#surroundings.callActivity(functionName, input);
      this.#record(id, outcome, 'task', `Activity function '${functionName}'`);
      if ('result' in outcome || !retry) return;

      // Every failed attempt is followed by a timer, the last one too.
      const TimerId = this.#nextId++;
      const last = attempt >= retry.maxNumberOfAttempts;
      if (!last) await this.#waitUntil(Date.now() + retryDelay(retry, attempt));
      this.#arrived.push(historyEvent(EVENT.timerFired, { TimerId }));
      if (last) return;
    }
  }

  async #child({ functionName, input }: Call, instanceId: string): Promise<void> {
    const id = this.#nextId++;
    const parentInstanceId = this.#instance.instanceId;
    const outcome = await this.#surroundings.callChild(functionName, {
      instanceId,
      parentInstanceId,
      input,
    });
    this.#record(id, outcome, 'child', `Orchestrator function '${functionName}'`);
  }

  #record(TaskScheduledId: number, outcome: Outcome, kind: 'task' | 'child', who: string) {
    this.#arrived.push(
      'result' in outcome
        ? historyEvent(EVENT[`${kind}Completed`], { TaskScheduledId, Result: outcome.result })
        : historyEvent(EVENT[`${kind}Failed`], {
            TaskScheduledId,
            Reason: `${who} failed: ${outcome.failure}`,
            Details: '',
          }),
    );
  }

  async #waitUntil(time: number): Promise<void> {
    // Node's timers can fire a millisecond early by the wall clock.
    while (Date.now() < time) {
      await sleep(time - Date.now(), undefined, { signal: this.#surroundings.signal });
    }
  }
}

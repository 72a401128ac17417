import { createConnection, type Connection } from '../cassandra/connection.js';
import { createPacer, type Pacer } from '../cassandra/pacing/pacer.js';
import type { Log } from '../contract/log.js';
import { readSettings, type Environment, type Settings } from '../contract/settings.js';
import { openStore } from '../store/open-store.js';
import type { Store } from '../store/store.js';
import { PlanCache } from './plan-cache.js';

/** What a worker process holds once, and every invocation in it shares. */
export interface Shared {
  readonly settings: Settings;
  readonly store: Store;
  readonly connection: Connection;
  readonly pacing: Pacer;
  readonly plans: PlanCache;
}

/** What an invocation has to work with. */
export interface Services extends Shared {
  readonly log: Log;
}

/** Starts and finds the orchestrations that push jobs along. */
export interface Runner {
  start(jobId: string, run: number): Promise<void>;
  isAlive(jobId: string, run: number): Promise<boolean>;
}

/** Requests and the timer can start runs; activities cannot. */
export interface App extends Services {
  readonly runner: Runner;
}

export function createShared(env: Environment, log: Log): Shared {
  const settings = readSettings(env);
  const store = openStore(settings, env);
  return {
    settings,
    store,
    connection: createConnection(settings, env, log),
    pacing: createPacer({ state: store.state, cap: settings.RINGSWEEP_RU_PER_SECOND }),
    plans: new PlanCache(),
  };
}

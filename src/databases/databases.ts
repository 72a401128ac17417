import { createConnection, type Connection } from '../cassandra/connection.js';
import { createPacer, type Pacer } from '../cassandra/pacing/pacer.js';
import { fieldError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import type { Environment, Settings } from '../contract/settings.js';
import type { Store } from '../store/store.js';

/** A database that jobs may work on, with all that is its own. */
export interface Database {
  readonly connection: Connection;
  readonly pacer: Pacer;
  /** The request units a second that all jobs on it may use together. */
  readonly ruCap: number | undefined;
  /** Patterns of the tables that may be touched. Undefined allows none. */
  readonly allowedTables: readonly string[] | undefined;
}

/** The databases of a process, by name. They come from settings only, never from a request. */
export class Databases {
  readonly #byName = new Map<string | undefined, Database>();

  constructor(settings: Settings, env: Environment, store: Store, log: Log) {
    const ruCap = settings.RINGSWEEP_RU_PER_SECOND;
    this.#byName.set(undefined, {
      connection: createConnection(settings, env, log),
      pacer: createPacer({ state: store.state, cap: ruCap }),
      ruCap,
      allowedTables: settings.RINGSWEEP_TABLES,
    });
  }

  /** No name means the default database. */
  get(name?: string): Database {
    const database = this.#byName.get(name);
    if (database) return database;
    throw fieldError('invalid_request', 'database', `there is no database ${JSON.stringify(name)}`);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#byName.values()].map(({ connection }) => connection.close()));
  }
}

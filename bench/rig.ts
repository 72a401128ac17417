import type { Jdk } from '../src/local/cassandra/jdk.js';
import type { Database } from './database/database.js';
import type { Folders } from './folders.js';
import type { Trial } from './measure/figures.js';
import type { Options } from './options.js';

/** What every suite works with. */
export interface Rig {
  readonly options: Options;
  readonly folders: Folders;
  readonly jdk: Jdk;
  readonly database: Database;
  /** Takes each trial that counts, as it ends, so that a later failure loses none. */
  record(trial: Trial): void;
  /** Stops this when the suite ends, however it ends. */
  own<T extends Stoppable>(started: T): T;
}

export interface Stoppable {
  stop(): Promise<void>;
}

/** Gives its findings as Markdown. */
export type Suite = (rig: Rig) => Promise<string>;

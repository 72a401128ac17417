import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import type { Environment, Settings } from '../contract/settings.js';
import { ConnectFailure } from './connect-failure.js';
import { createCredentials } from './credentials.js';
import type { Link } from './dial.js';
import { createSession, isSameDatabase } from './linked-session.js';
import type { Session } from './session.js';

/** Keeps a crowd of retrying requests from dialling without a pause. */
const REDIAL_INTERVAL_MS = 200;

export interface Connection {
  /** Connects if no connection is open. A `ConnectFailure` says which stage failed. */
  session(): Promise<Session>;
  close(): Promise<void>;
}

/** Connects on first use, and again whenever every node has been lost. */
export function createConnection(settings: Settings, env: Environment, log: Log): Connection {
  const credentials = createCredentials(settings, env, log);
  let link: Link | undefined;
  let shared: { session: Session; link: Link } | undefined;
  let dialling: Promise<Link> | undefined;
  let failure: { at: number; cause: string } | undefined;
  let closed = false;

  async function redial(): Promise<Link> {
    await hangUp();
    const pause = failure ? failure.at + REDIAL_INTERVAL_MS - performance.now() : 0;
    if (pause > 0) await sleep(pause);
    if (closed) throw new RingsweepError('database_unavailable', 'The app is shutting down.');
    try {
      // The driver takes a while to load, and some commands never connect.
      const { dial } = await import('./dial.js');
      link = await dial(settings, credentials);
    } catch (error) {
      const cause = error instanceof ConnectFailure ? error.stage : 'other';
      if (cause !== failure?.cause) log('warn', 'database.unavailable', { cause });
      failure = { at: performance.now(), cause };
      throw error;
    }
    failure = undefined;
    const { dialect, cluster } = link;
    log('info', 'database.connected', {
      dialect: dialect.name,
      datacenter: cluster.datacenter ?? null,
      nodes: cluster.hosts.length,
    });
    return link;
  }

  async function hangUp(): Promise<void> {
    const old = link;
    link = undefined;
    await old?.cluster.close();
  }

  async function connect(): Promise<Link> {
    if (link?.cluster.pick()) return link;
    return (dialling ??= redial().finally(() => (dialling = undefined)));
  }

  async function dropIfRotated(used: Link): Promise<boolean> {
    if ((await credentials.refresh()) === used.secret) return false;
    if (used === link) await hangUp();
    return true;
  }

  return {
    async session() {
      const open = await connect();
      if (!shared || !isSameDatabase(shared.link, open)) {
        shared = { link: open, session: createSession(open, { connect, dropIfRotated }) };
      }
      return shared.session;
    },
    async close() {
      closed = true;
      await dialling?.catch(() => undefined);
      await hangUp();
    },
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import type { Environment, Settings } from '../contract/settings.js';
import { ConnectFailure } from './connect-failure.js';
import { createCredentials } from './credentials.js';
import type { ConnectedCluster } from './connect-cluster.js';
import { createSession, isSameDatabase } from './reconnecting-session.js';
import type { Session } from './session.js';

/** The least time between attempts to connect, however many requests are retrying. */
const RECONNECT_INTERVAL_MS = 200;

export interface Connection {
  /** Connects if no connection is open. A `ConnectFailure` says which stage failed. */
  session(): Promise<Session>;
  close(): Promise<void>;
}

/** Connects on first use, and again whenever every node has been lost. */
export function createConnection(settings: Settings, env: Environment, log: Log): Connection {
  const credentials = createCredentials(settings, env, log);
  let connected: ConnectedCluster | undefined;
  let shared: { session: Session; connected: ConnectedCluster } | undefined;
  let connecting: Promise<ConnectedCluster> | undefined;
  let failure: { at: number; cause: string } | undefined;
  let closed = false;

  async function reconnect(): Promise<ConnectedCluster> {
    await disconnect();
    const pause = failure ? failure.at + RECONNECT_INTERVAL_MS - performance.now() : 0;
    if (pause > 0) await sleep(pause);
    if (closed) throw new RingsweepError('database_unavailable', 'The app is shutting down.');
    try {
      // The driver takes a while to load, and some commands never connect.
      const { connectCluster } = await import('./connect-cluster.js');
      connected = await connectCluster(settings, credentials);
    } catch (error) {
      const cause = error instanceof ConnectFailure ? error.stage : 'other';
      if (cause !== failure?.cause) log('warn', 'database.unavailable', { cause });
      failure = { at: performance.now(), cause };
      throw error;
    }
    failure = undefined;
    const { dialect, cluster } = connected;
    log('info', 'database.connected', {
      dialect: dialect.name,
      datacenter: cluster.datacenter ?? null,
      nodes: cluster.hosts.length,
    });
    return connected;
  }

  async function disconnect(): Promise<void> {
    const old = connected;
    connected = undefined;
    await old?.cluster.close();
  }

  async function connect(): Promise<ConnectedCluster> {
    if (connected?.cluster.pick()) return connected;
    return (connecting ??= reconnect().finally(() => (connecting = undefined)));
  }

  async function dropIfRotated(used: ConnectedCluster): Promise<boolean> {
    if ((await credentials.refresh()) === used.secret) return false;
    if (used === connected) await disconnect();
    return true;
  }

  return {
    async session() {
      const open = await connect();
      if (!shared || !isSameDatabase(shared.connected, open)) {
        shared = { connected: open, session: createSession(open, { connect, dropIfRotated }) };
      }
      return shared.session;
    },
    async close() {
      closed = true;
      await connecting?.catch(() => undefined);
      await disconnect();
    },
  };
}

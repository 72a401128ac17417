import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import type { Environment, Settings } from '../contract/settings.js';
import { ConnectFailure } from './connect-failure.js';
import { createCredentials } from './credentials.js';
import type { ConnectedCluster } from './connect-cluster.js';
import { computeRenewalDelay } from './entra-token.js';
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
  let renewalTimer: NodeJS.Timeout | undefined;
  const draining = new Set<ConnectedCluster>();
  let closed = false;

  async function reconnect(): Promise<ConnectedCluster> {
    await disconnect();
    const pause = failure ? failure.at + RECONNECT_INTERVAL_MS - performance.now() : 0;
    if (pause > 0) await sleep(pause);
    if (closed) throw new RingsweepError('database_unavailable', 'The app is shutting down.');
    let opened: ConnectedCluster;
    try {
      opened = await open();
    } catch (error) {
      const cause = error instanceof ConnectFailure ? error.stage : 'other';
      if (cause !== failure?.cause) log('warn', 'database.unavailable', { cause });
      failure = { at: performance.now(), cause };
      throw error;
    }
    failure = undefined;
    adopt(opened);
    return opened;
  }

  async function open(): Promise<ConnectedCluster> {
    // The driver takes a while to load, and some commands never connect.
    const { connectCluster } = await import('./connect-cluster.js');
    return connectCluster(settings, credentials);
  }

  function adopt(opened: ConnectedCluster): void {
    connected = opened;
    const { dialect, cluster } = opened;
    log('info', 'database.connected', {
      dialect: dialect.name,
      datacenter: cluster.datacenter ?? null,
      nodes: cluster.hosts.length,
      unusedNodes: cluster.unusedHosts.length,
    });
    scheduleRenewal(opened);
  }

  function scheduleRenewal(current: ConnectedCluster): void {
    const { expiresAt } = current;
    if (expiresAt === undefined || closed || current !== connected) return;
    const start = () => {
      // Until its token expires the old login still serves, so a failure is only tried again.
      void renewLogin(current, expiresAt)
        .catch(() => undefined)
        .then(() => {
          if (Date.now() < expiresAt) scheduleRenewal(current);
        });
    };
    renewalTimer = setTimeout(start, computeRenewalDelay(expiresAt, Date.now())).unref();
  }

  /**
   * What an expired token does to an open connection is not documented, so new connections take
   * over before then. The old ones close when their requests have been answered.
   */
  async function renewLogin(old: ConnectedCluster, expiresAt: number): Promise<void> {
    const token = await credentials.tokens?.renew();
    if (!token || token.expiresAt <= expiresAt || old !== connected) return;
    const opened = await open();
    if (closed || old !== connected) return opened.cluster.close();
    adopt(opened);
    draining.add(old);
    await old.cluster.drain(old.dialect.requestTimeoutMs).finally(() => draining.delete(old));
  }

  async function disconnect(): Promise<void> {
    const old = connected;
    connected = undefined;
    clearTimeout(renewalTimer);
    await old?.cluster.close();
  }

  async function connect(): Promise<ConnectedCluster> {
    if (connected?.cluster.pick()) return connected;
    return (connecting ??= reconnect().finally(() => (connecting = undefined)));
  }

  async function dropIfOutdated(used: ConnectedCluster): Promise<boolean> {
    const expired = Date.now() >= (used.expiresAt ?? Infinity);
    if (!expired && (await credentials.secret.refresh()) === used.secret) return false;
    if (used === connected) await disconnect();
    return true;
  }

  return {
    async session() {
      const opened = await connect();
      if (!shared || !isSameDatabase(shared.connected, opened)) {
        shared = { connected: opened, session: createSession(opened, { connect, dropIfOutdated }) };
      }
      return shared.session;
    },
    async close() {
      closed = true;
      await connecting?.catch(() => undefined);
      await Promise.all([disconnect(), ...[...draining].map(({ cluster }) => cluster.close())]);
    },
  };
}

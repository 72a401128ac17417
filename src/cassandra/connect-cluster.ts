import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RingsweepError } from '../contract/errors.js';
import type { Settings } from '../contract/settings.js';
import { DIALECTS, type Dialect, type DialectName } from '../cql/dialect.js';
import { Cluster } from './cluster.js';
import { ConnectFailure } from './connect-failure.js';
import type { Credentials } from './credentials.js';
import { withDeadline } from './deadline.js';
import { detectDialect } from './detect-dialect.js';
import { diagnose } from './diagnose.js';
import { PreparedStatements } from './prepared-statements.js';
import { cosmosAccount, resolveTarget, type Contact, type Target } from './target.js';
import { tlsOptions, trustedAuthorities } from './tls-options.js';

const CONNECT_TIMEOUT_MS = 8000;
/** How long a host has to itself before the next in the list is tried beside it. */
const HEAD_START_MS = 2000;
const RETRY_PAUSE_MS = 50;
const MAX_DROPS = 2;

/** An open client, and what it found at the other end. */
export interface ConnectedCluster {
  readonly cluster: Cluster;
  readonly statements: PreparedStatements;
  readonly dialect: Dialect;
  readonly identity: readonly string[];
  /** The name that it logged in with. */
  readonly role: string | undefined;
  readonly secret: string | undefined;
}

/** Connects to the first host that answers, with the secret read again if a login is refused. */
export async function connectCluster(
  settings: Settings,
  credentials: Credentials,
): Promise<ConnectedCluster> {
  const secret = await credentials.current();
  try {
    return await new ConnectAttempt(settings, credentials, secret).connectToFirstHost();
  } catch (error) {
    if (!(error instanceof ConnectFailure && error.stage === 'login')) throw error;
    const fresh = await credentials.refresh();
    if (fresh === secret) throw error;
    return new ConnectAttempt(settings, credentials, fresh).connectToFirstHost();
  }
}

class ConnectAttempt {
  readonly #target: Target;
  readonly #authorities;
  readonly #clusters = new Set<Cluster>();
  #finished = false;
  readonly #settings: Settings;
  readonly #credentials: Credentials;
  readonly #secret: string | undefined;

  constructor(settings: Settings, credentials: Credentials, secret: string | undefined) {
    this.#settings = settings;
    this.#credentials = credentials;
    this.#secret = secret;
    this.#target = resolveTarget(settings, secret);
    this.#authorities = this.#target.tls
      ? trustedAuthorities(settings.CASSANDRA_CA_FILE)
      : undefined;
  }

  async connectToFirstHost(): Promise<ConnectedCluster> {
    try {
      const connected = await this.#race(this.#target.contacts, (contact) =>
        withDeadline(
          this.#connectToHost(contact),
          CONNECT_TIMEOUT_MS,
          () => new Error('timeout'),
        ).catch((error: unknown) => {
          throw this.#diagnose(error, contact);
        }),
      );
      this.#clusters.delete(connected.cluster);
      return connected;
    } finally {
      this.#finished = true;
      await Promise.all([...this.#clusters].map((cluster) => cluster.close()));
    }
  }

  /**
   * Gives the first attempt that succeeds.
   * 1. Items are tried in order. The next starts when the earlier ones have failed or have had
   *    their head start.
   * 2. If all fail, an error from a server that was reached is preferred to a DNS or network error.
   */
  async #race<T>(
    items: readonly T[],
    attempt: (item: T) => Promise<ConnectedCluster>,
  ): Promise<ConnectedCluster> {
    const attempts: Promise<ConnectedCluster>[] = [];
    for (const item of items) {
      if (this.#finished) break;
      attempts.push(attempt(item));
      const slow = () => new Error('slow');
      const connected = await withDeadline(Promise.any(attempts), HEAD_START_MS, slow).catch(
        () => null,
      );
      if (connected) return connected;
    }
    return Promise.any(attempts).catch((error: unknown) => {
      const failures = (error as AggregateError).errors as unknown[];
      const unreached = (failure: unknown) =>
        failure instanceof ConnectFailure && ['dns', 'network'].includes(failure.stage);
      throw failures.find((failure) => !unreached(failure)) ?? failures[0] ?? error;
    });
  }

  async #connectToHost(contact: Contact): Promise<ConnectedCluster> {
    const found = await lookup(contact.host, { all: true });
    const addresses = found.sort((a, b) => a.family - b.family).map(({ address }) => address);
    return this.#race(addresses, async (address) => {
      for (let drops = 0; ;) {
        try {
          return await this.#connectToAddress(contact, address, this.#target.dialect);
        } catch (error) {
          const failure = this.#diagnose(error, contact);
          const retry = failure instanceof ConnectFailure ? failure.retry : undefined;
          const again = retry === 'throttled' || (retry && drops++ < MAX_DROPS);
          if (!again || this.#finished) throw failure;
          await sleep(RETRY_PAUSE_MS);
        }
      }
    });
  }

  async #connectToAddress(
    contact: Contact,
    address: string,
    known?: DialectName,
  ): Promise<ConnectedCluster> {
    if (this.#finished) throw new Error('Another host answered');
    const settings = this.#settings;
    const credentials = this.#credentials;
    const target = this.#target;
    const authorities = this.#authorities;
    const secret = this.#secret;
    const dialect = DIALECTS[known ?? 'cassandra'];
    const listed = target.contacts.map(({ host }) => host);
    const cluster = new Cluster({
      address,
      port: contact.port,
      datacenter: settings.CASSANDRA_DATACENTER,
      connections: settings.CASSANDRA_CONNECTIONS ?? dialect.connections,
      // A discovered node is known only by its address, and may share a listed host's certificate.
      tlsFor: (peer) =>
        authorities &&
        tlsOptions(authorities, peer === address ? [contact.host] : [peer, ...listed]),
      login: async () => resolveTarget(settings, await credentials.current()),
      onRefusedLogin: () => void credentials.refresh(),
    });
    this.#clusters.add(cluster);
    const statements = new PreparedStatements();
    try {
      await cluster.connect();
      const detected = cosmosAccount(contact.host)
        ? 'cosmos'
        : await detectDialect(cluster, statements);
      if (known !== undefined || detected === dialect.name) {
        return {
          cluster,
          statements,
          dialect,
          secret,
          role: target.username,
          identity: this.#identify(cluster, dialect),
        };
      }
      await cluster.close();
      return await this.#connectToAddress(contact, address, detected);
    } catch (error) {
      await cluster.close();
      throw error;
    }
  }

  /**
   * Cosmos DB reports virtual nodes that may be alike in every account, so it is identified by
   * account.
   */
  #identify(cluster: Cluster, dialect: Dialect): string[] {
    const { contacts, username = '' } = this.#target;
    if (dialect.clientTokens) {
      const ids = cluster.hosts.map(({ hostId }) => hostId).filter(Boolean);
      if (ids.length > 0) return ids.map((id) => `node:${id.toString()}`);
    }
    return contacts.map(({ host, port }) => {
      const account = cosmosAccount(host);
      return `account:${account ? `${account.name}.${account.cloud}` : `${username}@${host}:${port}`}`;
    });
  }

  #diagnose(error: unknown, { host, port }: Contact): RingsweepError {
    return diagnose(error, `The database at ${host}:${port}`, this.#target.tls);
  }
}

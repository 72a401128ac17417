import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { RingsweepError } from '../contract/errors.js';
import type { Settings } from '../contract/settings.js';
import { DIALECTS, type Dialect, type DialectName } from '../cql/dialect.js';
import type { Login } from './auth-provider.js';
import { Cluster } from './cluster.js';
import { ANOTHER_DATABASE, ConnectFailure } from './connect-failure.js';
import type { Credentials } from './credentials.js';
import { withDeadline } from './deadline.js';
import { detectDialect } from './detect-dialect.js';
import { diagnose } from './diagnose.js';
import type { Token } from './entra-token.js';
import { findListedAddresses, mayDiscover } from './peers.js';
import { PreparedStatements } from './prepared-statements.js';
import { probeUnfrozenMetadata } from './probe-metadata.js';
import { createSecureContext } from './secure-context.js';
import { cosmosAccount, resolveTarget, type Contact, type Target } from './target.js';
import { tlsOptions } from './tls-options.js';
import type { Secret } from './vault-secret.js';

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
  readonly collectionMetadata: boolean;
  readonly secret: string | undefined;
  /** When the token that its first connections logged in with expires, in epoch milliseconds. */
  readonly expiresAt: number | undefined;
}

/** What the vault or the settings held when an attempt began. */
interface Secrets {
  readonly secret: string | undefined;
  readonly certificate: string | undefined;
}

/**
 * Connects to the first host that answers. If it turns the app away, the secret and the client
 * certificate are read again, since either may have been replaced.
 */
export async function connectCluster(
  settings: Settings,
  credentials: Credentials,
): Promise<ConnectedCluster> {
  const readSecrets = async (how: keyof Secret): Promise<Secrets> => ({
    secret: await credentials.secret[how](),
    certificate: await credentials.certificate[how](),
  });
  const secrets = await readSecrets('current');
  try {
    return await new ConnectAttempt(settings, credentials, secrets).connectToFirstHost();
  } catch (error) {
    if (!mayBeOutdated(error, secrets)) throw error;
    const fresh = await readSecrets('refresh');
    if (isDeepStrictEqual(fresh, secrets)) throw error;
    return new ConnectAttempt(settings, credentials, fresh).connectToFirstHost();
  }
}

function mayBeOutdated(error: unknown, { certificate }: Secrets): boolean {
  // Any other error with a certificate from the vault may be that it cannot be parsed.
  if (!(error instanceof ConnectFailure)) return certificate !== undefined;
  if (error.stage === 'login') return true;
  // A server that refuses a certificate may hang up without saying so.
  return certificate !== undefined && (error.stage === 'tls' || error.retry === 'dropped');
}

class ConnectAttempt {
  readonly #target: Target;
  readonly #secureContext;
  readonly #clusters = new Set<Cluster>();
  #finished = false;
  readonly #settings: Settings;
  readonly #credentials: Credentials;
  readonly #secret: string | undefined;
  #token: Token | undefined;

  constructor(settings: Settings, credentials: Credentials, { secret, certificate }: Secrets) {
    this.#settings = settings;
    this.#credentials = credentials;
    this.#secret = secret;
    this.#target = resolveTarget(settings, secret);
    this.#secureContext = this.#target.tls ? createSecureContext(settings, certificate) : undefined;
  }

  async connectToFirstHost(): Promise<ConnectedCluster> {
    this.#token = await this.#credentials.tokens?.current();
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
    const settings = this.#settings;
    const allowed = settings.CASSANDRA_DISCOVERY
      ? []
      : await findListedAddresses(this.#target.contacts, contact.port);
    if (this.#finished) throw new Error('Another host answered');
    const credentials = this.#credentials;
    const target = this.#target;
    const secureContext = this.#secureContext;
    const secret = this.#secret;
    const dialect = DIALECTS[known ?? 'cassandra'];
    const listed = target.contacts.map(({ host }) => host);
    const cluster = new Cluster({
      address,
      port: contact.port,
      datacenter: settings.CASSANDRA_DATACENTER,
      connections: settings.CASSANDRA_CONNECTIONS ?? dialect.connections,
      hasHostIds: dialect.clientTokens,
      mayDial: (peer) => allowed.includes(peer) || mayDiscover(settings, target, peer),
      // A discovered node is known only by its address, and may share a listed host's certificate.
      tlsFor: (peer) =>
        secureContext &&
        tlsOptions(
          secureContext,
          peer === address ? [contact.host] : [peer, ...listed],
          settings.CASSANDRA_TLS_SERVER_NAME,
        ),
      login: () => this.#readLogin(dialect),
      onRefusedLogin: () => void credentials.secret.refresh(),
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
          expiresAt: this.#token?.expiresAt,
          collectionMetadata:
            dialect.expiry === 'cell' && (await probeUnfrozenMetadata(cluster, statements)),
        };
      }
      await cluster.close();
      return await this.#connectToAddress(contact, address, detected);
    } catch (error) {
      await cluster.close();
      throw error;
    }
  }

  /** The login for one more connection, from the secret and the token as they are now. */
  async #readLogin(dialect: Dialect): Promise<Login> {
    const { secret, tokens } = this.#credentials;
    const target = resolveTarget(this.#settings, await secret.current());
    // Accounts can share an address, and then the login decides which one answers.
    const accounts = nameAccounts(this.#target);
    if (!dialect.clientTokens && !nameAccounts(target).some((name) => accounts.includes(name))) {
      throw new ConnectFailure('login', ANOTHER_DATABASE);
    }
    return tokens ? { ...target, password: (await tokens.current()).value } : target;
  }

  /**
   * Cosmos DB reports virtual nodes that may be alike in every account, so it is identified by
   * account.
   */
  #identify({ hostIds }: Cluster, dialect: Dialect): string[] {
    return dialect.clientTokens && hostIds.length > 0
      ? hostIds.map((id) => `node:${id}`)
      : nameAccounts(this.#target);
  }

  #diagnose(error: unknown, { host, port }: Contact): RingsweepError {
    const where = `The database at ${host}:${port}`;
    return diagnose(error, where, this.#target.tls, this.#settings.CASSANDRA_AUTH);
  }
}

function nameAccounts({ contacts, username = '' }: Target): string[] {
  return contacts.map(({ host, port }) => {
    const account = cosmosAccount(host);
    return `account:${account ? `${account.name}.${account.cloud}` : `${username}@${host}:${port}`}`;
  });
}

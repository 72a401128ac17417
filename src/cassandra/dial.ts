import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';
import type { Settings } from '../contract/settings.js';
import { DIALECTS, type Dialect, type DialectName } from '../cql/dialect.js';
import { Cluster } from './cluster.js';
import { ConnectFailure } from './connect-failure.js';
import type { Credentials } from './credentials.js';
import { withDeadline } from './deadline.js';
import { diagnose } from './diagnose.js';
import { Statements } from './statements.js';
import { systemQuery, textOf } from './system-rows.js';
import { cosmosAccount, resolveTarget, type Contact, type Target } from './target.js';
import { tlsOptions, trustedAuthorities } from './tls-options.js';

const CONNECT_TIMEOUT_MS = 8000;
/** How long a host has to itself before the next in the list is tried beside it. */
const HEAD_START_MS = 2000;
const RETRY_PAUSE_MS = 50;
const MAX_DROPS = 2;

/** An open client, and what it found at the other end. */
export interface Link {
  readonly cluster: Cluster;
  readonly statements: Statements;
  readonly dialect: Dialect;
  readonly identity: readonly string[];
  readonly secret: string | undefined;
}

/** Connects to the first host that answers, with the secret read again if a login is refused. */
export async function dial(settings: Settings, credentials: Credentials): Promise<Link> {
  const secret = await credentials.current();
  try {
    return await new Dialling(settings, credentials, secret).firstToAnswer();
  } catch (error) {
    if (!(error instanceof ConnectFailure && error.stage === 'login')) throw error;
    const fresh = await credentials.refresh();
    if (fresh === secret) throw error;
    return new Dialling(settings, credentials, fresh).firstToAnswer();
  }
}

class Dialling {
  readonly #target: Target;
  readonly #authorities;
  readonly #clusters = new Set<Cluster>();
  #over = false;
readonly #settings: Settings;
readonly #credentials: Credentials;
readonly #secret: string | undefined;


  constructor(
    settings: Settings,
    credentials: Credentials,
    secret: string | undefined,
  ) {
this.#settings = settings;
this.#credentials = credentials;
this.#secret = secret;
    this.#target = resolveTarget(settings, secret);
    this.#authorities = this.#target.tls ? trustedAuthorities(settings.CASSANDRA_CA_FILE) : undefined;
  }

  async firstToAnswer(): Promise<Link> {
    try {
      const link = await this.#race(this.#target.contacts, (contact) =>
        withDeadline(this.#viaHost(contact), CONNECT_TIMEOUT_MS, () => new Error('timeout')).catch(
          (error: unknown) => {
            throw this.#diagnose(error, contact);
          },
        ),
      );
      this.#clusters.delete(link.cluster);
      return link;
    } finally {
      this.#over = true;
      await Promise.all([...this.#clusters].map((cluster) => cluster.close()));
    }
  }

  /** Tries each in order, without waiting long for a silent one. Fails as the furthest got. */
  async #race<T>(items: readonly T[], attempt: (item: T) => Promise<Link>): Promise<Link> {
    const attempts: Promise<Link>[] = [];
    for (const item of items) {
      if (this.#over) break;
      attempts.push(attempt(item));
      const slow = () => new Error('slow');
      const link = await withDeadline(Promise.any(attempts), HEAD_START_MS, slow).catch(() => null);
      if (link) return link;
    }
    return Promise.any(attempts).catch((error: unknown) => {
      const failures = (error as AggregateError).errors as unknown[];
      const unreached = (failure: unknown) =>
        failure instanceof ConnectFailure && ['dns', 'network'].includes(failure.stage);
      throw failures.find((failure) => !unreached(failure)) ?? failures[0] ?? error;
    });
  }

  async #viaHost(contact: Contact): Promise<Link> {
    const found = await lookup(contact.host, { all: true });
    const addresses = found.sort((a, b) => a.family - b.family).map(({ address }) => address);
    return this.#race(addresses, async (address) => {
      for (let drops = 0; ;) {
        try {
          return await this.#viaAddress(contact, address, this.#target.dialect);
        } catch (error) {
          const failure = this.#diagnose(error, contact);
          const retry = failure instanceof ConnectFailure ? failure.retry : undefined;
          const again = retry === 'throttled' || (retry && drops++ < MAX_DROPS);
          if (!again || this.#over) throw failure;
          await sleep(RETRY_PAUSE_MS);
        }
      }
    });
  }

  async #viaAddress(contact: Contact, address: string, known?: DialectName): Promise<Link> {
    if (this.#over) throw new Error('Another host answered');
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
    const statements = new Statements();
    try {
      await cluster.connect();
      const detected = cosmosAccount(contact.host) ? 'cosmos' : await inspect(cluster, statements);
      if (known !== undefined || detected === dialect.name) {
        return { cluster, statements, dialect, secret, identity: this.#identify(cluster, dialect) };
      }
      await cluster.close();
      return await this.#viaAddress(contact, address, detected);
    } catch (error) {
      await cluster.close();
      throw error;
    }
  }

  /** Cosmos DB's nodes are made up, and may be alike in every account. */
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

/** Tells the dialect from the server, and refuses one whose tokens a scan would not cover. */
async function inspect(cluster: Cluster, statements: Statements): Promise<DialectName> {
  const query = systemQuery(async (request, timeoutMs) => {
    const wire = cluster.pick();
    if (!wire) throw new Error('Socket was closed');
    return statements.read(wire, request, timeoutMs);
  });
  const [[local], keyspaces] = await Promise.all([
    query('SELECT cluster_name, partitioner FROM system.local'),
    query('SELECT keyspace_name FROM system_schema.keyspaces'),
  ]);
  const partitioner = textOf(local, 'partitioner');
  if (partitioner && !partitioner.endsWith('Murmur3Partitioner')) {
    const detail = `The database uses ${partitioner}; Ringsweep needs the Murmur3Partitioner.`;
    throw new RingsweepError('unsupported', detail);
  }
  const isCosmos =
    textOf(local, 'cluster_name') === 'CosmosProd' ||
    keyspaces.some((row) => /^system_cosmos(_internal)?$/.test(textOf(row, 'keyspace_name')));
  return isCosmos ? 'cosmos' : 'cassandra';
}

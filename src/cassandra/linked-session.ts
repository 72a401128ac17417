import { RingsweepError } from '../contract/errors.js';
import type { Link } from './dial.js';
import type { Wire } from './driver-internals.js';
import { schemaReader } from './schema.js';
import {
  RequestFailure,
  type ReadRequest,
  type Route,
  type Session,
  type WriteRequest,
} from './session.js';
import { systemQuery } from './system-rows.js';

/** A write held back for longer is handed back, so that its caller checks that it is still due. */
const MAX_WRITE_DELAY_MS = 1000;

interface Links {
  /** The open link, or a new one if it has no connection left. */
  connect(): Promise<Link>;
  /** Closes a link if the secret has changed since it was opened, and tells whether it has. */
  dropIfRotated(link: Link): Promise<boolean>;
}

export function isSameDatabase(a: Link, b: Link): boolean {
  return a.dialect === b.dialect && a.identity.some((id) => b.identity.includes(id));
}

/** A session that outlives its link: after an outage it carries on over the next one. */
export function createSession(first: Link, links: Links): Session {
  const { dialect, identity } = first;
  let link = first;

  async function reconnect(route: Route | undefined): Promise<Wire> {
    const next = await links.connect().catch((error: unknown) => {
      throw error instanceof RingsweepError ? new RequestFailure('passing', error.message) : error;
    });
    // A tunnel, a DNS name or the secret may lead elsewhere by now. No job may follow it there.
    if (!isSameDatabase(first, next)) {
      throw new RequestFailure('passing', 'Another database now answers at this address.');
    }
    link = next;
    const wire = link.cluster.pick(route);
    if (!wire) throw new RequestFailure('passing', 'The connection to the database was lost.');
    return wire;
  }

  /** How Cosmos DB words a revoked key on an open connection is not known: any denial may be one. */
  async function reconsider(error: unknown, used: Link): Promise<never> {
    const denied = error instanceof RequestFailure && error.kind === 'denied';
    if (!denied || !(await links.dropIfRotated(used))) throw error;
    throw new RequestFailure('passing', error.message);
  }

  // A key's token means nothing to a server that hashes differently.
  const routeOf = (request: { route?: Route }) =>
    dialect.clientTokens ? request.route : undefined;

  async function read(request: ReadRequest, timeoutMs: number) {
    const route = routeOf(request);
    const wire = link.cluster.pick(route) ?? (await reconnect(route));
    const used = link;
    return used.statements
      .read(wire, request, timeoutMs)
      .catch((error: unknown) => reconsider(error, used));
  }

  function writeOn(wire: Wire, request: WriteRequest): Promise<number> {
    const used = link;
    return used.statements
      .write(wire, request, dialect.requestTimeoutMs)
      .catch((error: unknown) => reconsider(error, used));
  }

  async function writeOnNewLink(request: WriteRequest): Promise<number> {
    const dueAt = performance.now();
    const wire = await reconnect(routeOf(request));
    if (performance.now() - dueAt > MAX_WRITE_DELAY_MS) {
      throw new RequestFailure('passing', 'The database was slow to take a new connection.');
    }
    return writeOn(wire, request);
  }

  const schema = schemaReader(systemQuery(read));

  return {
    dialect,
    identity,
    collectionMetadata:
      dialect.expiry === 'cell' &&
      first.cluster.hosts.every(({ cassandraVersion }) => parseInt(cassandraVersion) >= 5),
    read: (request) => read(request, dialect.requestTimeoutMs),
    write(request) {
      const wire = link.cluster.pick(routeOf(request));
      return wire ? writeOn(wire, request) : writeOnNewLink(request);
    },
    listTables: schema.listTables,
    describeTable: schema.describeTable,
    physicalPartitions: async (table) =>
      dialect.metered ? schema.countFeedRanges(table) : undefined,
    async replicaGroups(keyspace) {
      const map = dialect.clientTokens ? await link.cluster.replicaMap(keyspace) : undefined;
      return map && map.groups.length > 1 ? (key) => map.groupOf(key) : undefined;
    },
  };
}

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createServer } from 'node:tls';
import { makeCertificate } from '../certificates.js';
import { Account, NO_FAULTS, type Faults } from './account.js';
import { Connection } from './connection.js';
import type { Provisioning } from './throughput.js';

export interface ImitationOptions extends Partial<Provisioning> {
  /** The Apache Cassandra behind it, on 127.0.0.1. By default, the test suite's. */
  readonly cassandraPort?: number;
  /** What the certificate is for. */
  readonly names?: string[];
  readonly password?: string;
  /** Takes tokens in place of the key. It is asked at the login, and again for each request. */
  readonly acceptsToken?: (token: string) => boolean;
  readonly faults?: Partial<Faults>;
  readonly seed?: number;
}

export type Imitation = Awaited<ReturnType<typeof startImitation>>;

const USERNAME = 'account';
const newKey = () => randomBytes(64).toString('base64');

/**
 * An imitation of Cosmos DB for Apache Cassandra: a CQL proxy in front of a real Cassandra that
 * behaves as docs/cosmos.md says the service does. Any user name logs in with the right password,
 * and charges are recorded under that name.
 */
export async function startImitation(options: ImitationOptions = {}) {
  const { ruPerSecond = 10_000_000, physicalPartitions = 1, refill = 'continuous' } = options;
  const cassandraPort = options.cassandraPort ?? (await import('../cassandra.js')).cassandraPort();
  const { ca, caFile, cert, key } = await makeCertificate(
    options.names ?? ['localhost', '127.0.0.1'],
  );
  const provisioning = { ruPerSecond, physicalPartitions, refill };
  const account = new Account(options.password ?? newKey(), provisioning, options.seed ?? 1);
  Object.assign(account.faults, options.faults);
  account.acceptsToken = options.acceptsToken;

  const connections = new Set<Connection>();
  const server = createServer({ cert, key, noDelay: true }, (socket) => {
    const connection = new Connection(socket, account, cassandraPort);
    connections.add(connection);
    socket.on('close', () => connections.delete(connection));
    if (!server.listening) connection.drop();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  function dropConnections(): void {
    for (const connection of connections) connection.drop();
  }

  return {
    port,
    ca,
    caFile,
    stats: account.stats,
    /** The settings that point the app here. The dialect is left for it to detect. */
    get env(): Record<string, string> {
      return {
        CASSANDRA_HOST: '127.0.0.1',
        CASSANDRA_PORT: String(port),
        CASSANDRA_TLS: 'true',
        CASSANDRA_CA_FILE: caFile,
        CASSANDRA_USERNAME: USERNAME,
        CASSANDRA_PASSWORD: account.password,
      };
    },
    get openConnections() {
      return connections.size;
    },
    get password() {
      return account.password;
    },
    get connectionString() {
      return `HostName=127.0.0.1;Username=${USERNAME};Password=${account.password};Port=${port}`;
    },
    /** Replaces the faults in force: `{}` ends them all. */
    setFaults(faults: Partial<Faults>): void {
      Object.assign(account.faults, NO_FAULTS, faults);
    },
    provision: (changes: Partial<Provisioning>) => account.provision(changes),
    dropConnections,
    /** What the service does to open connections is not public, so the test chooses. */
    rotatePassword(password = newKey(), open: 'drop' | 'deny' | 'keep' = 'drop'): string {
      account.password = password;
      if (open === 'drop') dropConnections();
      if (open === 'deny') for (const connection of connections) connection.revoked = true;
      return password;
    },
    stop(): Promise<void> {
      server.close();
      dropConnections();
      return Promise.resolve();
    },
  };
}

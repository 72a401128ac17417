import { randomBytes } from 'node:crypto';
import { Client, policies, types } from 'cassandra-driver';

const connection = process.env.RINGSWEEP_TEST_CONNECTION;

/** True when RINGSWEEP_TEST_CONNECTION points the tests at a Cosmos DB account. */
export const ownAccount = Boolean(connection);

function readAccount(text: string) {
  const fields = new Map(
    [...text.matchAll(/\s*([^=;]+)=([^;]*)/g)].map(([, name = '', value = '']) => [
      name.toLowerCase(),
      value.trim(),
    ]),
  );
  const [host, username, password] = ['hostname', 'username', 'password'].map((name) => {
    const value = fields.get(name);
    if (!value) throw new Error(`RINGSWEEP_TEST_CONNECTION lacks ${name}=`);
    return value;
  }) as [string, string, string];
  return { host, port: Number(fields.get('port') ?? 10350), username, password };
}

async function localPort() {
  if (process.env.RINGSWEEP_TEST_PORT) return Number(process.env.RINGSWEEP_TEST_PORT);
  const answer = await fetch(process.env.RINGSWEEP_TEST_STARTER!);
  if (!answer.ok) throw new Error(await answer.text());
  return Number(await answer.text());
}

const account = connection ? readAccount(connection) : undefined;
const port = account && !process.env.RINGSWEEP_TEST_PORT ? undefined : await localPort();

/** The port of the Apache Cassandra on 127.0.0.1. Tests that need it skip when `ownAccount`. */
export function cassandraPort(): number {
  if (port === undefined) throw new Error('No local Cassandra runs with RINGSWEEP_TEST_CONNECTION');
  return port;
}

/** The settings that point the app at the database under test. */
export function databaseSettings(): Record<string, string> {
  if (!account) return { CASSANDRA_HOST: '127.0.0.1', CASSANDRA_PORT: String(port) };
  return {
    CASSANDRA_HOST: account.host,
    CASSANDRA_PORT: String(account.port),
    CASSANDRA_USERNAME: account.username,
    CASSANDRA_PASSWORD: account.password,
    CASSANDRA_TLS: 'true',
  };
}

/** A node on 127.0.0.1 other than the database under test. */
interface OtherNode {
  port: number;
  credentials?: { username: string; password: string };
}

async function connect(node?: OtherNode) {
  const remote = node ? undefined : account;
  const client = new Client({
    contactPoints: [remote?.host ?? '127.0.0.1'],
    protocolOptions: { port: (node ?? remote)?.port ?? port, maxVersion: 4 },
    // This policy needs no data centre's name.
    policies: { loadBalancing: new policies.loadBalancing.RoundRobinPolicy() },
    socketOptions: { readTimeout: 60_000, connectTimeout: 30_000 },
    // Other test files change their schemas all the while.
    isMetadataSyncEnabled: false,
    ...(node && { credentials: node.credentials }),
    ...(remote && {
      credentials: { username: remote.username, password: remote.password },
      sslOptions: { servername: remote.host, rejectUnauthorized: true },
      queryOptions: { consistency: types.consistencies.localQuorum },
    }),
  });
  await client.connect();
  return client;
}

/** A keyspace of the test's own. In `cql`, `$ks` stands for its name. */
export async function scratchKeyspace(node?: OtherNode) {
  const name = `ringsweep_${randomBytes(6).toString('hex')}`;
  const client = await connect(node);

  async function cql(text: string, params?: unknown[]): Promise<any[]> {
    const statement = text.replaceAll('$ks', name);
    const rows = [];
    // The driver's own iterator stops at an empty page.
    let pageState: string | undefined;
    do {
      const page = await client.execute(statement, params, { prepare: Boolean(params), pageState });
      rows.push(...(page.rows ?? []));
      pageState = page.pageState;
    } while (pageState);
    return rows;
  }

  async function drop() {
    await cql('DROP KEYSPACE IF EXISTS $ks').finally(() => client.shutdown());
  }

  await cql(
    "CREATE KEYSPACE $ks WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}",
  );
  return { name, client, cql, drop };
}

import { randomBytes } from 'node:crypto';
import { Client, policies, types } from 'cassandra-driver';

export type Keyspace = Awaited<ReturnType<typeof keyspaceAt>>;

/** A keyspace on a given node, which may be restarted or be one of several. */
export async function keyspaceAt(port: number, replicas = 1) {
  const name = `faults_${randomBytes(6).toString('hex')}`;
  const connect = () =>
    new Client({
      contactPoints: [`127.0.0.1:${port}`],
      protocolOptions: { port, maxVersion: 4 },
      policies: { loadBalancing: new policies.loadBalancing.RoundRobinPolicy() },
      queryOptions: { consistency: types.consistencies.quorum, fetchSize: 100_000 },
      socketOptions: { readTimeout: 120_000, connectTimeout: 60_000 },
      isMetadataSyncEnabled: false,
    });
  let client = connect();
  const cql = async (text: string): Promise<any[]> => (await client.execute(text)).rows;
  await cql(
    `CREATE KEYSPACE ${name} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': ${replicas}}`,
  );
  return {
    name,
    cql,
    /** Asks one node about itself. */
    async ask(address: string, text: string): Promise<any[]> {
      const host = client.hosts.get(`${address}:${port}`);
      return (await client.execute(text, [], { host, consistency: types.consistencies.one })).rows;
    },
    /** Until a node knows that a replica is down, it may ask that one for a quorum and time out. */
    async missesReplica(address: string, table: string): Promise<boolean> {
      const options = {
        host: client.hosts.get(`${address}:${port}`),
        consistency: types.consistencies.all,
        retry: new policies.retry.FallthroughRetryPolicy(),
      };
      return client.execute(`SELECT * FROM ${table} LIMIT 1`, [], options).then(
        () => false,
        (error) => error.code === types.responseErrorCodes.unavailableException,
      );
    },
    async reconnect() {
      await client.shutdown();
      client = connect();
    },
    /** For a node that is about to be thrown away. */
    close: () => client.shutdown(),
    drop: () => cql(`DROP KEYSPACE ${name}`).finally(() => client.shutdown()),
  };
}

// The run's one node with logins, masks, guardrails and mutual TLS. It starts when a test file
// first imports this. RINGSWEEP_TEST_HARDENED, the node.json of one that is running, reuses that.
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { scratchKeyspace } from './cassandra.js';
import { SERVER_NAME } from './start-hardened-node.js';

async function findNodeFile() {
  if (process.env.RINGSWEEP_TEST_HARDENED) return process.env.RINGSWEEP_TEST_HARDENED;
  const answer = await fetch(`${process.env.RINGSWEEP_TEST_STARTER}/hardened`);
  if (!answer.ok) throw new Error(await answer.text());
  return answer.text();
}

export const hardenedNode: { port: number; caFile: string; certFile: string; keyFile: string } =
  JSON.parse(await readFile(await findNodeFile(), 'utf8'));

/** The settings that log in as this role, in clear. A superuser bypasses the guardrails. */
export function hardenedSettings(username = 'cassandra', password = 'cassandra') {
  return {
    CASSANDRA_HOST: '127.0.0.1',
    CASSANDRA_PORT: String(hardenedNode.port),
    CASSANDRA_USERNAME: username,
    CASSANDRA_PASSWORD: password,
  };
}

/** The settings to add for mutual TLS. */
export const MUTUAL_TLS = {
  CASSANDRA_TLS: 'true',
  CASSANDRA_CA_FILE: hardenedNode.caFile,
  CASSANDRA_TLS_SERVER_NAME: SERVER_NAME,
  CASSANDRA_CERT_FILE: hardenedNode.certFile,
  CASSANDRA_KEY_FILE: hardenedNode.keyFile,
};

/** A scratch keyspace on the hardened node, where `cql` runs as the superuser. */
export async function hardenedKeyspace() {
  const credentials = { username: 'cassandra', password: 'cassandra' };
  const keyspace = await scratchKeyspace({ port: hardenedNode.port, credentials });

  /**
   * A role that is no superuser, with these permissions on the keyspace. A later GRANT or REVOKE
   * takes up to 200 ms to show.
   */
  async function createRole(permissions = ['SELECT', 'MODIFY']) {
    const name = `role_${randomBytes(6).toString('hex')}`;
    const password = randomBytes(9).toString('hex');
    await keyspace.cql(`CREATE ROLE ${name} WITH LOGIN = true AND PASSWORD = '${password}'`);
    for (const permission of permissions) {
      await keyspace.cql(`GRANT ${permission} ON KEYSPACE $ks TO ${name}`);
    }
    return { name, password, env: hardenedSettings(name, password) };
  }

  return { ...keyspace, createRole };
}

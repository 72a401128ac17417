import { Client } from 'cassandra-driver';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { hardenedKeyspace, hardenedNode } from '../support/hardened-node.js';
import { LARGEST_PAGE } from '../support/start-hardened-node.js';

const keyspace = await hardenedKeyspace();
afterAll(() => keyspace.drop());

test('the hardened node masks for an ordinary role, and holds it to the guardrails', async () => {
  await keyspace.cql('CREATE TABLE $ks.t (k int PRIMARY KEY, v text MASKED WITH DEFAULT, n int)');
  await keyspace.cql("INSERT INTO $ks.t (k, v) VALUES (1, 'secret') USING TIMESTAMP 1");
  const { name, password } = await keyspace.createRole();
  const client = new Client({
    contactPoints: [`127.0.0.1:${hardenedNode.port}`],
    localDataCenter: 'datacenter1',
    credentials: { username: name, password },
    isMetadataSyncEnabled: false,
  });
  onTestFinished(() => client.shutdown());
  const run = (cql, fetchSize = LARGEST_PAGE) =>
    client.execute(cql.replace('$ks', keyspace.name), [], { fetchSize });

  expect((await run('SELECT v FROM $ks.t')).first().v).toBe('****');
  await expect(run('SELECT v FROM $ks.t', LARGEST_PAGE + 1)).rejects.toThrow(/page_size/);
  await expect(run('SELECT k FROM $ks.t WHERE n = 1 ALLOW FILTERING')).rejects.toThrow(/Guardrail/);
  await expect(run('DELETE FROM $ks.t USING TIMESTAMP 2 WHERE k = 1')).rejects.toThrow(/Guardrail/);
});

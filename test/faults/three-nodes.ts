// Needs 127.0.0.2 and 127.0.0.3, which only Linux answers on without being set up for it.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startCassandra } from '../../src/local/cassandra/start-cassandra.js';
import { startApp } from '../support/app.js';
import { startFaultyApp, until } from '../support/faults/faulty-app.js';
import { keyspaceAt } from '../support/faults/keyspace.js';
import * as jobs from '../support/faults/scenarios.js';
import { int, openConnection } from '../cassandra/open-connection.js';
import { expectFilteringOnReplicas } from '../servers/replica-case.js';
import { scratchFolder } from '../support/scratch-folder.js';

const ADDRESSES = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];
/** Each node owns the third of the ring that ends at its token. */
const TOKENS = [-(2n ** 63n) / 3n, 2n ** 63n / 3n, 2n ** 63n - 1n];

const nodes = [];
let env;

async function startNode(at) {
  const { port, storagePort } = nodes[0] ?? {};
  nodes[at] = await startCassandra({
    ...{ folder: await scratchFolder(), address: ADDRESSES[at], port, storagePort },
    ...{ seeds: [ADDRESSES[0]], tokens: [TOKENS[at]], heap: '512m', disposable: true },
  });
}

beforeAll(async () => {
  await startNode(0);
  await Promise.all([startNode(1), startNode(2)]);
  env = { CASSANDRA_HOST: ADDRESSES[0], CASSANDRA_PORT: String(nodes[0].port) };
  await until('the nodes know each other', async () => {
    const probe = await keyspaceAt(nodes[0].port);
    const peers = await probe.ask(ADDRESSES[0], 'SELECT tokens FROM system.peers_v2');
    await probe.close();
    return peers.filter(({ tokens }) => tokens).length === 2;
  });
});
afterAll(() => Promise.all(nodes.map((node) => node.kill())));

async function setUp(replicas) {
  const keyspace = await keyspaceAt(nodes[0].port, replicas);
  const app = await startFaultyApp(env);
  onTestFinished(() => app.kill().then(keyspace.close));
  return { keyspace, app };
}

test('with two replicas, a batch holds rows that share them and goes to one of them', async () => {
  const { keyspace, app } = await setUp(2);
  const table = await jobs.createTable(keyspace, jobs.startingRows(300));
  const partitions = await keyspace.cql(`SELECT DISTINCT p, token(p) AS at FROM ${table.name}`);
  const thirds = TOKENS.map((_, third) =>
    partitions
      .filter(({ at }) => TOKENS.findIndex((end) => BigInt(at.toString()) <= end) === third)
      .map(({ p }) => p),
  );

  const findGroup = await (await openConnection(env).session()).replicaGroups(keyspace.name);
  const groups = thirds.map((keys) => [...new Set(keys.map((p) => findGroup([int(p)])))]);
  expect(groups.flat().sort()).toEqual([0, 1, 2]);

  const coordinated = () =>
    Promise.all(
      ADDRESSES.map(async (address) => {
        const text = `SELECT count FROM system_views.coordinator_write_latency WHERE keyspace_name = '${keyspace.name}'`;
        return Number((await keyspace.ask(address, text))[0].count);
      }),
    );
  for (const [third, keys] of thirds.entries()) {
    const before = await coordinated();
    const request = { ...jobs.update.request(table, app), all: undefined, table: table.name };
    const job = await app.rested(await app.submit({ ...request, rows: keys.map((p) => ({ p })) }));
    const writes = (await coordinated()).map((count, at) => count - before[at]);
    // A third is held by its owner and by the next node.
    expect(writes[(third + 2) % 3]).toBe(0);
    expect(writes[third] + writes[(third + 1) % 3]).toBeGreaterThan(0);
    expect(writes[third] + writes[(third + 1) % 3]).toBeLessThan(job.counts.written / 2);
  }
  expect(await table.read()).toEqual(jobs.update.result(table.rows));
});

test('with three replicas, a filter matches 20,000 rows of one partition', async () => {
  const keyspace = await keyspaceAt(nodes[0].port, 3);
  const app = await startApp({ env });
  onTestFinished(() => app.stop().then(keyspace.close));
  await expectFilteringOnReplicas(app, keyspace, 20_000);
});

test('with three replicas, jobs at LOCAL_QUORUM are exact while a node is killed', async () => {
  const { keyspace, app } = await setUp(3);
  const scenarios = [jobs.update, jobs.filteredDelete, jobs.upsert, jobs.undoable(jobs.update)];
  const tables = [];
  while (tables.length < scenarios.length)
    tables.push(await jobs.createTable(keyspace, jobs.startingRows(400)));
  const ids = await Promise.all(
    scenarios.map((scenario, at) => jobs.submit(app, scenario, tables[at], jobs.limitPace(4))),
  );
  await Promise.all(ids.map((id) => app.writing(id)));

  const throughput = jobs.limitPace(40);
  await Promise.all(ids.map((id) => app.insist('PATCH', `/jobs/${id}`, { throughput })));

  // The node that the app was pointed at, so the job lives on those that it discovered.
  await nodes[0].kill();
  for (const id of ids) expect((await app.view(id)).state).toBe('running');
  // The jobs run on meanwhile. Only this test's own reads, which are not retried, need the wait.
  for (const address of ADDRESSES.slice(1))
    await until(`${address} misses the node`, () =>
      keyspace.missesReplica(address, tables[0].name),
    );
  for (const [at, id] of ids.entries()) await jobs.expectExact(app, id, scenarios[at], tables[at]);
});

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { cassandraPort, ownAccount, scratchKeyspace } from '../support/cassandra.js';
import { makeCertificate } from '../support/certificates.js';
import { startImitation } from '../support/cosmos/imitation.js';
import { startTcpProxy } from '../support/tcp-proxy.js';
import { int, openConnection, PING, select, writeOf } from './open-connection.js';

async function stoppedAfterwards(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}
const proxy = (port = cassandraPort()) => stoppedAfterwards(startTcpProxy(port));
const imitation = (options = {}) => stoppedAfterwards(startImitation(options));
const failure = (stage, words) => ({
  code: 'database_unavailable',
  stage,
  message: expect.stringMatching(words),
});
const eventually = (check) => vi.waitFor(check, { timeout: 20_000 });

describe.skipIf(ownAccount)('on Apache Cassandra', () => {
  test('callers share one session, on as many connections as are set', async () => {
    const { env, stats } = await proxy();
    const connection = openConnection({ ...env, CASSANDRA_CONNECTIONS: '3' });
    const sessions = await Promise.all(Array.from({ length: 20 }, () => connection.session()));
    expect(new Set(sessions).size).toBe(1);
    expect(sessions[0].dialect.name).toBe('cassandra');
    await eventually(() => expect(stats).toMatchObject({ accepted: 3, open: 3 }));
    await connection.close();
    await eventually(() => expect(stats.open).toBe(0));
    await expect(sessions[0].read(PING)).rejects.toMatchObject({ kind: 'passing' });
  });

  test('a failed connect is not kept, and a session outlives an outage', async () => {
    const { env, down, cut, stats } = await proxy();
    const connection = openConnection(env);
    await down(true);
    const refused = failure('network', /refused.*CASSANDRA_PORT/);
    await expect(connection.session()).rejects.toMatchObject(refused);
    await down(false);
    const session = await connection.session();

    await down(true);
    await expect(session.read(PING)).rejects.toMatchObject({ kind: 'passing' });
    await expect(connection.session()).rejects.toMatchObject(refused);
    await expect(session.listTables()).rejects.toMatchObject({ code: 'database_unavailable' });
    await down(false);
    expect((await session.read(PING)).rows).toHaveLength(1);
    expect(await connection.session()).toBe(session);

    for (let round = 0; round < 3; round++) {
      const listing = session.listTables();
      cut();
      expect(await listing).toBeInstanceOf(Array);
    }
    await eventually(() => expect(stats.open).toBe(1));
  });

  test('a silent database is a timeout, and is used again once it answers', async () => {
    const { env, freeze } = await proxy();
    const session = await openConnection(env).session();
    freeze(true);
    await Promise.all([
      expect(openConnection(env).session()).rejects.toMatchObject(failure('network', /timeout/)),
      expect(session.listTables()).rejects.toMatchObject({ code: 'database_unavailable' }),
    ]);
    freeze(false);
    expect((await session.read(PING)).rows).toHaveLength(1);
  });

  test('hosts that are down or silent are passed over', async () => {
    const [dead, silent] = [await proxy(), await proxy()];
    await dead.down(true);
    silent.freeze(true);
    const hosts = `127.0.0.1:${dead.port},127.0.0.1:${silent.port},localhost:${cassandraPort()}`;
    const session = await openConnection({ CASSANDRA_HOST: hosts }).session();
    expect((await session.read(PING)).rows).toHaveLength(1);
    await eventually(() => expect(silent.stats).toMatchObject({ accepted: 1, open: 0 }));
  });

  test('a wrong data centre names the right one, and leaves nothing open', async () => {
    const { env, stats } = await proxy();
    const connecting = openConnection({ ...env, CASSANDRA_DATACENTER: 'Mars' }).session();
    const expected = failure('datacenter', /"datacenter1".*CASSANDRA_DATACENTER/);
    await expect(connecting).rejects.toMatchObject(expected);
    await eventually(() => expect(stats.open).toBe(0));
  });

  test('TLS to a server without it points at CASSANDRA_TLS', async () => {
    const { env } = await proxy();
    const connecting = openConnection({ ...env, CASSANDRA_TLS: 'true' }).session();
    await expect(connecting).rejects.toThrow(/CASSANDRA_TLS/);
  });

  test('a database is known by its nodes, whichever way it is reached', async () => {
    const [a, b] = [await proxy(), await proxy()];
    const sessions = await Promise.all([a, b].map(({ env }) => openConnection(env).session()));
    expect(sessions[0].identity).toEqual([expect.stringMatching(/^node:[\da-f-]{36}$/)]);
    expect(sessions[1].identity).toEqual(sessions[0].identity);
  });
});

describe.skipIf(ownAccount)('on the Cosmos DB imitation', () => {
  test('the server gives the dialect away, and requests report their charge', async () => {
    const { name: ks, cql, drop } = await scratchKeyspace();
    onTestFinished(drop);
    await cql('CREATE TABLE $ks.t (k int PRIMARY KEY)');
    const cosmos = await imitation({ physicalPartitions: 4 });
    const { port, stats } = await proxy(cosmos.port);
    const session = await openConnection({ ...cosmos.env, CASSANDRA_PORT: `${port}` }).session();
    expect(session).toMatchObject({ dialect: { name: 'cosmos' }, collectionMetadata: false });
    const write = writeOf(ks, `INSERT INTO ${ks}.t (k) VALUES (?)`, [int(1)]);
    expect(await session.write(write)).toBeGreaterThan(1);
    const page = await session.read(select(`SELECT k FROM ${ks}.t WHERE k = ?`, [int(1)]));
    expect([...page.rows]).toEqual([[int(1)]]);
    expect(page.charge).toBeGreaterThan(0);
    expect(await session.physicalPartitions(await session.describeTable(ks, 't'))).toBe(4);
    expect(await session.replicaGroups(ks)).toBeUndefined();
    await eventually(() => expect(stats.open).toBe(10));
  });

  test('the schema is read whole through throttling and short and empty pages', async () => {
    const { name: ks, cql, drop } = await scratchKeyspace();
    onTestFinished(drop);
    await cql('CREATE TABLE $ks.t (k int PRIMARY KEY, a int, b int, c int, d int)');
    const { env } = await imitation({
      faults: { throttle: 0.5, shortPages: 0.5, emptyPages: 0.3 },
    });
    const session = await openConnection(env).session();
    const { columns } = await session.describeTable(ks, 't');
    expect(columns.map(({ name }) => name)).toEqual(['k', 'a', 'b', 'c', 'd']);
    expect(await session.listTables()).toContainEqual({ keyspace: ks, name: 't' });
  });

  test('a certificate from another authority is refused', async () => {
    const { env } = await imitation();
    for (const CASSANDRA_CA_FILE of ['', makeCertificate(['127.0.0.1']).caFile]) {
      const connecting = openConnection({ ...env, CASSANDRA_CA_FILE }).session();
      await expect(connecting).rejects.toMatchObject(failure('tls', /CASSANDRA_CA_FILE/));
    }
  });

  test.each([
    ['127.0.0.1', 'localhost'],
    ['localhost', '127.0.0.1'],
  ])('the host %s is refused with a certificate for %s', async (host, name) => {
    const { env } = await imitation({ names: [name] });
    const connecting = openConnection({ ...env, CASSANDRA_HOST: host }).session();
    await expect(connecting).rejects.toMatchObject(failure('tls', /another host name/));
    const session = await openConnection({ ...env, CASSANDRA_HOST: name }).session();
    expect((await session.read(PING)).rows).toHaveLength(1);
  });

  test('each mistake in the settings names the setting, and never the password', async () => {
    const { env } = await imitation();
    const fault = (changes) =>
      openConnection({ ...env, ...changes })
        .session()
        .catch((e) => e);
    const wrong = await fault({ CASSANDRA_PASSWORD: 'hunter2' });
    expect(wrong).toMatchObject(failure('login', /CASSANDRA_PASSWORD/));
    expect(wrong.message).not.toContain('hunter2');
    expect(await fault({ CASSANDRA_USERNAME: '' })).toMatchObject(failure('login', /no user name/));
    expect(await fault({ CASSANDRA_TLS: 'false' })).toMatchObject(failure('network', /_TLS/));
    expect(await fault({ CASSANDRA_CA_FILE: 'package.json' })).toMatchObject({
      code: 'invalid_settings',
      errors: [{ path: 'CASSANDRA_CA_FILE' }],
    });
  });
});

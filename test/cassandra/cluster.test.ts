import { appendFileSync } from 'node:fs';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { computeToken } from '../../src/cql/tokens.js';
import { ownAccount, scratchKeyspace } from '../support/cassandra.js';
import { makeCertificate } from '../support/certificates.js';
import { int, openConnection, PING, text, writeOf } from './open-connection.js';
import { errorAnswer, rowAnswer, startRelayNode, textSet, TYPES } from './relay-node.js';

const { name: ks, cql, drop } = await scratchKeyspace();
afterAll(drop);

const node = (datacenter, token, partitioner = 'Murmur3Partitioner') => [
  ['data_center', TYPES.text, text(datacenter)],
  ['rack', TYPES.text, text('rack')],
  ['release_version', TYPES.text, text('4.1.0')],
  ['partitioner', TYPES.text, text(`org.apache.cassandra.dht.${partitioner}`)],
  ['tokens', TYPES.textSet, textSet([token])],
];

/** Two fronts for one Cassandra. The first owns the tokens up to 0; the second is discovered. */
async function twoNodes({ peerDatacenter = 'east', certificates = [] } = {}) {
  const executed = [[], []];
  const frames = [0, 0];
  const answer = (index) => (frame) => {
    frames[index]++;
    if (frame[4] === 0x0a) executed[index].push(frame);
    if (frame[4] === 0x09 && frame.includes('TTL(tokens)')) return errorAnswer(0x2200, 'As 4.1');
    if (frame[4] !== 0x07) return undefined;
    if (frame.includes('system.local')) return rowAnswer(node('east', '0'));
    if (!frame.includes('system.peers')) return undefined;
    const address = ['rpc_address', TYPES.inet, Buffer.from([127, 0, 0, 2])];
    return rowAnswer([address, ...node(peerDatacenter, '9223372036854775807')]);
  };
  const { port, env } = await startRelayNode(answer(0), { certificate: certificates[0] });
  await startRelayNode(answer(1), { host: '127.0.0.2', port, certificate: certificates[1] });
  return { env, executed, frames };
}

const untilPeerAnswers = (session, executed) =>
  vi.waitFor(
    async () => {
      await session.read(PING);
      expect(executed[1]).not.toEqual([]);
    },
    { timeout: 20_000 },
  );

// Only Linux answers on 127.0.0.2 without being set up for it.
describe.skipIf(ownAccount || process.platform !== 'linux')('with several nodes', () => {
  test('a write goes to its replica, and keys are grouped by replica', async () => {
    await cql('CREATE TABLE $ks.t (k text PRIMARY KEY)');
    const { env, executed } = await twoNodes();
    const session = await openConnection(env).session();
    const findGroup = await session.replicaGroups(ks);
    await untilPeerAnswers(session, executed);
    const groups = [new Set(), new Set()];
    for (let i = 0; i < 40; i++) {
      const key = text(`<key ${i}>`);
      const owner = computeToken([key]) <= 0n ? 0 : 1;
      await session.write(writeOf(ks, `INSERT INTO ${ks}.t (k) VALUES (?)`, [key]));
      expect(executed[owner].at(-1).includes(key)).toBe(true);
      groups[owner].add(findGroup([key]));
    }
    expect(groups).toEqual([new Set([0]), new Set([1])]);
    expect(session.collectionMetadata).toBe(false);
  });

  test.each([
    ['', 1],
    ['west', 0],
  ])('CASSANDRA_DATACENTER="%s" keeps requests off node %i', async (datacenter, idle) => {
    const { env, executed } = await twoNodes({ peerDatacenter: 'west' });
    const session = await openConnection({ ...env, CASSANDRA_DATACENTER: datacenter }).session();
    await Promise.all(Array.from({ length: 20 }, () => session.read(PING)));
    expect(executed[idle]).toEqual([]);
    expect(executed[1 - idle].length).toBeGreaterThanOrEqual(20);
  });

  test('without discovery a node is dialled only if it is listed', async () => {
    const { env, executed, frames } = await twoNodes();
    const alone = { ...env, CASSANDRA_DISCOVERY: 'false' };
    const session = await openConnection(alone).session();
    for (let i = 0; i < 50; i++) await session.read(PING);
    expect(frames[1]).toBe(0);
    const both = openConnection({ ...alone, CASSANDRA_HOST: '127.0.0.1,127.0.0.2' });
    await untilPeerAnswers(await both.session(), executed);
  });

  test('without discovery a data centre that has no listed host is refused', async () => {
    const { env, frames } = await twoNodes({ peerDatacenter: 'west' });
    const settings = { ...env, CASSANDRA_DISCOVERY: 'false', CASSANDRA_DATACENTER: 'west' };
    await expect(openConnection(settings).session()).rejects.toMatchObject({
      stage: 'datacenter',
      message: expect.stringContaining('CASSANDRA_DISCOVERY'),
    });
    expect(frames[1]).toBe(0);
  });

  test.each([
    ['127.0.0.2', true],
    ['localhost', true],
    ['elsewhere.test', false],
  ])('a discovered node with a certificate for %s: accepted is %s', async (name, accepted) => {
    const certificates = [makeCertificate(['localhost']), makeCertificate([name])];
    appendFileSync(certificates[0].caFile, certificates[1].ca);
    const { env } = await twoNodes({ peerDatacenter: 'west', certificates });
    const connecting = openConnection({
      ...env,
      CASSANDRA_HOST: 'localhost',
      CASSANDRA_DATACENTER: 'west',
      CASSANDRA_TLS: 'true',
      CASSANDRA_CA_FILE: certificates[0].caFile,
    }).session();
    const outcome = await connecting.then(
      () => 'open',
      (error) => error.stage,
    );
    expect(outcome).toBe(accepted ? 'open' : 'tls');
  });
});

describe.skipIf(ownAccount)('with a node that is not as expected', () => {
  /** Answers the session's own question about the node, once it has been prepared. */
  const describingItself = (columns) => (frame) =>
    frame[4] === 0x0a && columns() ? rowAnswer(columns()) : undefined;

  test('another partitioner is refused, since a scan would miss its rows', async () => {
    const { env } = await startRelayNode(
      describingItself(() => node('east', '0', 'RandomPartitioner')),
    );
    await expect(openConnection(env).session()).rejects.toMatchObject({ code: 'unsupported' });
  });

  test('a session does not follow its address to another database', async () => {
    let hostId = 1;
    let hangUp = false;
    const { env } = await startRelayNode((frame) => {
      if (hangUp) return { opcode: 0, body: Buffer.concat([int(0x0100), Buffer.alloc(2)]) };
      if (frame[4] !== 0x07 || !frame.includes('system.local')) return undefined;
      const id = ['host_id', Buffer.from([0, 0x0c]), Buffer.alloc(16, hostId)];
      return rowAnswer([id, ...node('east', '0')]);
    });
    const connection = openConnection(env);
    const session = await connection.session();
    [hostId, hangUp] = [2, true];
    await expect(session.read(PING)).rejects.toMatchObject({ kind: 'passing' });
    hangUp = false;
    await expect(session.read(PING)).rejects.toThrow(/Another database/);
    const next = await connection.session();
    expect(next.identity).not.toEqual(session.identity);
    expect((await next.read(PING)).rows).toHaveLength(1);
  });
});

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { cassandraPort, ownAccount } from '../support/cassandra.js';
import { hardenedNode, hardenedSettings } from '../support/hardened-node.js';
import { startTcpProxy } from '../support/tcp-proxy.js';
import { openConnection, PING, select } from './open-connection.js';
import { rowAnswer, startRelayNode } from './relay-node.js';

const HOST_ID = select('SELECT host_id FROM system.local');
const eventually = (check) => vi.waitFor(check, { timeout: 20_000 });
const readHostId = async (session) => (await session.read(HOST_ID)).rows.at(0)[0];

/** A session on the shared node, through a tunnel. It has the login that the other node wants. */
async function openTunnel() {
  const tunnel = await startTcpProxy(cassandraPort());
  onTestFinished(tunnel.stop);
  const session = await openConnection({ ...hardenedSettings(), ...tunnel.env }).session();
  return { tunnel, session, hostId: await readHostId(session) };
}

describe.skipIf(ownAccount)("the pool's own reconnect", () => {
  test('does not follow a tunnel to another cluster', async () => {
    const { tunnel, session, hostId } = await openTunnel();
    tunnel.retarget(hardenedNode.port);
    tunnel.cut();
    // With no request waiting only the pool dials, and it dials again only after a refusal.
    await eventually(() => expect(tunnel.stats.accepted).toBeGreaterThan(2));
    await expect(session.read(PING)).rejects.toThrow(/Another database/);
    tunnel.retarget(cassandraPort());
    tunnel.cut();
    await eventually(async () => expect(await readHostId(session)).toEqual(hostId));
  });

  test('takes a new node that has a known one as its peer', async () => {
    const { tunnel, session, hostId } = await openTunnel();
    let registered = false;
    const newNode = await startRelayNode((frame) => {
      if (frame[4] === 0x0b) registered = true;
      if (frame[4] !== 0x07 || !frame.includes('SELECT host_id FROM')) return undefined;
      const id = frame.includes('system.peers') ? hostId : Buffer.alloc(16, 7);
      return rowAnswer([['host_id', Buffer.from([0, 0x0c]), id]]);
    });
    tunnel.retarget(newNode.port);
    tunnel.cut();
    // The driver registers for events only on a connection that has joined its pool.
    await eventually(() => expect(registered).toBe(true));
    expect((await session.read(PING)).rows).toHaveLength(1);
    expect(tunnel.stats.accepted).toBe(2);
  });
});

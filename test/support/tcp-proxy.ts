import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/**
 * A loopback proxy in front of a loopback port. `delayMs` is added to every round trip. The driver
 * knows a node by the address it dialled, so it does not find its way round.
 */
export async function startTcpProxy(targetPort: number, { delayMs = 0 } = {}) {
  const sockets = new Set<Socket>();
  const stats = { accepted: 0, open: 0, bytesUp: 0, bytesDown: 0 };
  let frozen = false;

  function forward(from: Socket, to: Socket, counter: 'bytesUp' | 'bytesDown') {
    const late = counter === 'bytesDown' && delayMs > 0;
    const pass = (step: () => void) => (late ? setTimeout(step, delayMs) : step());
    sockets.add(from);
    from.on('data', (chunk) => {
      stats[counter] += chunk.length;
      if (!frozen) pass(() => to.write(chunk));
    });
    from.on('error', () => to.destroy());
    from.on('close', () => {
      sockets.delete(from);
      pass(() => to.end());
    });
  }

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: targetPort, noDelay: true });
    stats.accepted++;
    stats.open++;
    client.on('close', () => stats.open--);
    forward(client, upstream, 'bytesUp');
    forward(upstream, client, 'bytesDown');
  });
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  await listen(0);
  const { port } = server.address() as AddressInfo;

  /** Drops every open connection. New ones are still taken. */
  function cut() {
    for (const socket of sockets) socket.destroy();
  }

  /** While down, open connections are dropped and new ones refused. */
  async function down(isDown: boolean) {
    if (isDown !== server.listening) return;
    if (!isDown) return void (await listen(port));
    server.close();
    cut();
    await once(server, 'close');
  }

  return {
    port,
    env: { CASSANDRA_HOST: '127.0.0.1', CASSANDRA_PORT: String(port) },
    stats,
    cut,
    down,
    /** While frozen, connections stay open and their bytes are lost. */
    freeze: (isFrozen: boolean) => void (frozen = isFrozen),
    /** While stalled, nothing is read from the open connections, so their senders back up. */
    stall(isStalled: boolean) {
      for (const socket of sockets) socket[isStalled ? 'pause' : 'resume']();
    },
    /** Sends new connections to another port. */
    retarget: (newPort: number) => void (targetPort = newPort),
    stop: () => down(true),
  };
}

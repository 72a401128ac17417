import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { cassandraPort } from './cassandra.js';
import { readBatch, readCall, type Source } from './cosmos/requests.js';
import { bare, readPrepared, readRows } from './cosmos/results.js';
import { OPCODE, Reader, onFrames, type Frame } from './cosmos/wire.js';

/** A statement that Cassandra answered. Each of a batch's is one. */
interface Sent {
  readonly cql: string;
  /** The rows in its answer. */
  readonly rows: number;
}

/** A loopback proxy in front of the suite's Cassandra, which notes the statements that pass. */
export async function startStatementLog() {
  const sent: Sent[] = [];
  const prepared = new Map<string, string>();
  const sockets = new Set<Socket>();

  function note(request: Frame, response: Frame) {
    if (response.opcode !== OPCODE.result) return;
    const [asked, answer] = [bare(request, false), bare(response, true)];
    const add = (source: Source, rows: number) => {
      const cql = typeof source === 'string' ? source : prepared.get(source.toString('hex'))!;
      sent.push({ cql, rows });
    };
    if (asked.opcode === OPCODE.prepare)
      prepared.set(readPrepared(answer)!.id.toString('hex'), new Reader(asked.body).longString());
    else if (asked.opcode === OPCODE.batch)
      for (const { source } of readBatch(asked).calls) add(source, 0);
    else add(readCall(asked).source, readRows(answer)?.rows.length ?? 0);
  }

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: cassandraPort(), noDelay: true });
    const waiting = new Map<number, Frame>();
    onFrames(client, (frame) => waiting.set(frame.stream, frame));
    onFrames(upstream, (frame) => {
      const request = waiting.get(frame.stream);
      if (request) note(request, frame);
    });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      sockets.add(from);
      from.on('error', () => undefined).on('close', () => to.destroy());
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  return {
    env: { CASSANDRA_HOST: '127.0.0.1', CASSANDRA_PORT: String(port) },
    /** Gives a function that sums up what has been sent about a table since this call. */
    watch(table: string) {
      const from = sent.length;
      const quoted = table.replace(/\w+/g, '"$&"');
      return () => {
        const all = sent.slice(from).filter(({ cql }) => cql.includes(quoted));
        const reads = all.filter(({ cql }) => cql.startsWith('SELECT'));
        return {
          reads: reads.map(({ cql }) => cql),
          writes: all.map(({ cql }) => cql).filter((cql) => !cql.startsWith('SELECT')),
          rowsRead: reads.reduce((sum, { rows }) => sum + rows, 0),
        };
      };
    },
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

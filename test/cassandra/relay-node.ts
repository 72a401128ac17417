import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { onTestFinished } from 'vitest';
import { cassandraPort } from '../support/cassandra.js';
import { int, text } from './open-connection.js';

const short = (value: number) => int(value).subarray(2);
const string = (value: string) => Buffer.concat([short(Buffer.byteLength(value)), text(value)]);
const cell = (value: Buffer) => Buffer.concat([int(value.length), value]);

export const TYPES = { text: short(0x0d), inet: short(0x10), textSet: int(0x22000d) };

export const textSet = (items: string[]) =>
  Buffer.concat([int(items.length), ...items.map((item) => cell(text(item)))]);

export function errorAnswer(code: number, message: string, rest = Buffer.alloc(0)) {
  return { opcode: 0, body: Buffer.concat([int(code), string(message), rest]) };
}

export function rowAnswer(columns: [name: string, type: Buffer, value: Buffer][]) {
  const head = [int(2), int(1), int(columns.length), string('system'), string('peers')];
  const specs = columns.flatMap(([name, type]) => [string(name), type]);
  const cells = columns.map(([, , value]) => cell(value));
  return { opcode: 8, body: Buffer.concat([...head, ...specs, int(1), ...cells]) };
}

type Answer = (request: Buffer) => { opcode: number; body: Buffer } | undefined;

/** Relays frames to the real Cassandra, but for those that `answer` takes. Stops with the test. */
export async function startRelayNode(
  answer: Answer,
  { host = '127.0.0.1', port = 0, certificate = undefined } = {},
) {
  function serve(client: Socket) {
    const upstream = connect(cassandraPort(), '127.0.0.1');
    for (const socket of [client, upstream]) {
      socket.on('error', () => undefined);
      socket.on('close', () => [client, upstream].forEach((end) => end.destroy()));
    }
    onFrames(upstream, (frame) => client.write(frame));
    onFrames(client, (frame) => {
      const own = answer(frame);
      if (!own) return upstream.write(frame);
      const header = Buffer.from([0x84, 0, frame[2], frame[3], own.opcode]);
      client.write(Buffer.concat([header, cell(own.body)]));
    });
  }
  const server = certificate
    ? createTlsServer({ cert: certificate.cert, key: certificate.key }, serve)
    : createServer(serve);
  await once(server.listen(port, host), 'listening');
  onTestFinished(() => void server.close());
  const bound = (server.address() as AddressInfo).port;
  return { port: bound, env: { CASSANDRA_HOST: host, CASSANDRA_PORT: String(bound) } };
}

function onFrames(socket: Socket, take: (frame: Buffer) => void) {
  let held = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 9 && held.length >= 9 + held.readInt32BE(5)) {
      const size = 9 + held.readInt32BE(5);
      take(held.subarray(0, size));
      held = held.subarray(size);
    }
  });
}

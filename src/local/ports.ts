import { once } from 'node:events';
import { createServer, type AddressInfo, type Server } from 'node:net';
import { SetupError } from './setup-error.js';

export const LOOPBACK = '127.0.0.1';

/** Listens on a loopback address and gives the port, which matters when 0 was asked for. */
export async function listen(server: Server, port: number, address = LOOPBACK): Promise<number> {
  await once(server.listen(port, address), 'listening');
  return (server.address() as AddressInfo).port;
}

async function probe(port: number, address: string): Promise<number> {
  const server = createServer();
  const bound = await listen(server, port, address);
  await once(server.close(), 'close');
  return bound;
}

export function freePort(address = LOOPBACK): Promise<number> {
  return probe(0, address);
}

export function isFree(port: number, address = LOOPBACK): Promise<boolean> {
  return probe(port, address).then(
    () => true,
    () => false,
  );
}

export async function requireFree(port: number, remedy: string, address = LOOPBACK): Promise<void> {
  await probe(port, address).catch((error: unknown) => {
    throw portError(error, port, remedy, address);
  });
}

export function portError(error: unknown, port: number, remedy: string, address = LOOPBACK) {
  const { code } = error as NodeJS.ErrnoException;
  const fault = code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${String(code)})`;
  return new SetupError(`Port ${port} on ${address} ${fault}. ${remedy}`);
}

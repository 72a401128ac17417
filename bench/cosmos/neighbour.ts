import { Client, policies } from 'cassandra-driver';
import type { Imitation } from '../../test/support/cosmos/imitation.js';
import { writeCharge } from '../../test/support/cosmos/throughput.js';

export const NEIGHBOUR = 'neighbour';

/**
 * Another app on the same table. It deletes random keys that no row has, at a steady rate and
 * whatever the answers, and never tries one again. Gives the function that stops it.
 */
export async function startNeighbour(imitation: Imitation, table: string, ruPerSecond: number) {
  const client = new Client({
    contactPoints: [`127.0.0.1:${imitation.port}`],
    protocolOptions: { maxVersion: 4 },
    policies: { loadBalancing: new policies.loadBalancing.RoundRobinPolicy() },
    sslOptions: { ca: imitation.ca, rejectUnauthorized: true },
    credentials: { username: NEIGHBOUR, password: imitation.password },
    isMetadataSyncEnabled: false,
  });
  const send = () => {
    const id = -1 - Math.floor(Math.random() * 1e9);
    return client.execute(`DELETE FROM ${table} WHERE id = ?`, [id], { prepare: true });
  };
  await send();

  const perMs = ruPerSecond / writeCharge('delete', 0) / 1000;
  const startedAt = Date.now();
  let sent = 0;
  const timer = setInterval(() => {
    // The imitation counts the throttled ones.
    for (; sent < (Date.now() - startedAt) * perMs; sent++) send().catch(() => undefined);
  }, 5);
  return async () => {
    clearInterval(timer);
    await client.shutdown();
  };
}

import { ANOTHER_DATABASE, ConnectFailure } from './connect-failure.js';
import type { NodeConnection } from './driver-internals.js';
import { queryFrame } from './request-frames.js';
import { sendRequest } from './send-request.js';

/**
 * Fails unless the node at the other end is one of `hostIds`, or has one of them as a peer, as a
 * new or replaced node does. The ids are in hexadecimal.
 */
export async function requireSameCluster(
  connection: NodeConnection,
  hostIds: ReadonlySet<string>,
  timeoutMs: number,
): Promise<void> {
  for (const table of ['system.local', 'system.peers']) {
    const frame = queryFrame(`SELECT host_id FROM ${table}`);
    const response = await sendRequest(connection, frame, timeoutMs, 'passing');
    if (response.error) throw Object.assign(new Error(response.error.message), response.error);
    for (const [id] of response.page().rows) if (id && hostIds.has(id.toString('hex'))) return;
  }
  throw new ConnectFailure('network', ANOTHER_DATABASE);
}

import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createHttpServer, type Server, type ServerResponse } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { makeCertificate } from './certificates.js';

const RESOURCE = 'https://vault.azure.net';

function answer(response: ServerResponse, status: number, body: object, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(JSON.stringify(body));
}

async function listen(server: Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/**
 * Loopback stand-ins for Key Vault and for the managed identity's token endpoint. Give `env` to a
 * new process: Node and the identity SDK each read it only once.
 */
export async function startVault(secret = '', name = 'cassandra-connection') {
  const { cert, key, caFile } = makeCertificate(['127.0.0.1']);
  const [token, identityHeader, clientId] = [randomUUID(), randomUUID(), randomUUID()];
  let isDown = false;
  let reads = 0;

  const identity = createHttpServer((request, response) => {
    const query = new URL(request.url!, 'http://localhost').searchParams;
    const known =
      request.headers['x-identity-header'] === identityHeader &&
      query.get('client_id') === clientId &&
      query.get('resource') === RESOURCE;
    if (!known) return answer(response, 400, { error: 'invalid_request' });
    const expiry = String(Math.floor(Date.now() / 1000) + 86_400);
    answer(response, 200, { access_token: token, expires_on: expiry, resource: RESOURCE });
  });

  const vault = createHttpsServer({ cert, key }, (request, response) => {
    if (isDown) return answer(response, 503, { error: { code: 'ServiceUnavailable' } });
    if (request.headers.authorization !== `Bearer ${token}`) {
      const challenge = `Bearer authorization="https://localhost/${clientId}", resource="${RESOURCE}"`;
      const headers = { 'www-authenticate': challenge };
      return answer(response, 401, { error: { code: 'Unauthorized' } }, headers);
    }
    if (request.url!.split(/[/?]/)[2] !== name) {
      return answer(response, 404, { error: { code: 'SecretNotFound' } });
    }
    reads++;
    answer(response, 200, { value: secret, id: `${url}/secrets/${name}/1`, attributes: {} });
  });

  const url = `https://${await listen(vault)}`;
  return {
    env: {
      KEY_VAULT_URL: url,
      CASSANDRA_SECRET_NAME: name,
      IDENTITY_ENDPOINT: `http://${await listen(identity)}/msi/token`,
      IDENTITY_HEADER: identityHeader,
      AZURE_CLIENT_ID: clientId,
      NODE_EXTRA_CA_CERTS: caFile,
      NO_PROXY: '127.0.0.1,localhost',
    },
    /** The only token that the vault accepts. */
    token,
    /** How often the secret was handed out. */
    get reads() {
      return reads;
    },
    set: (value: string) => void (secret = value),
    down: (value: boolean) => void (isDown = value),
    async stop() {
      for (const server of [identity, vault]) {
        server.close();
        server.closeAllConnections();
        await once(server, 'close');
      }
    },
  };
}

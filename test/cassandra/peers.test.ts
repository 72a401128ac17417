import { expect, test } from 'vitest';
import { mayDiscover } from '../../src/cassandra/peers.js';
import { resolveTarget } from '../../src/cassandra/target.js';
import { readSettings } from '../../src/contract/settings.js';

const PASSWORD = { CASSANDRA_PASSWORD: 'secret' };
const ENTRA = { CASSANDRA_AUTH: 'entra' };

// Nothing here connects.
test.each([
  [PASSWORD, '192.0.2.1', false],
  [PASSWORD, '2001:db8::1', false],
  [PASSWORD, '127.0.0.2', true],
  [{}, '192.0.2.1', true],
  [{ ...PASSWORD, CASSANDRA_TLS: 'false' }, '192.0.2.1', true],
  [{ ...PASSWORD, CASSANDRA_TLS: 'true' }, '192.0.2.1', true],
  [{ ...PASSWORD, CASSANDRA_TLS_SERVER_NAME: '*.nodes.test' }, '192.0.2.1', true],
  [{ CASSANDRA_TLS: 'true', CASSANDRA_DISCOVERY: 'false' }, '127.0.0.2', false],
  [ENTRA, '192.0.2.1', false],
  [{ ...ENTRA, CASSANDRA_TLS: 'false' }, '192.0.2.1', false],
])('behind a loopback host with %j, whether %s may be dialled is %s', (env, peer, expected) => {
  const settings = readSettings({ CASSANDRA_HOST: 'localhost', ...env });
  const target = resolveTarget(settings, settings.CASSANDRA_PASSWORD);
  expect(mayDiscover(settings, target, peer)).toBe(expected);
});

test.each([
  ['CASSANDRA_KEY_FILE', { CASSANDRA_KEY_FILE: 'key.pem' }],
  ['CASSANDRA_CERT_SECRET_NAME', { CASSANDRA_CERT_SECRET_NAME: 'client' }],
  [
    'CASSANDRA_CERT_SECRET_NAME',
    {
      CASSANDRA_CERT_SECRET_NAME: 'client',
      CASSANDRA_CERT_FILE: 'client.pem',
      KEY_VAULT_URL: 'https://127.0.0.1',
    },
  ],
  ['CASSANDRA_CERT_FILE', { CASSANDRA_CERT_FILE: 'client.pem', CASSANDRA_TLS: 'false' }],
  ['CASSANDRA_TLS_SERVER_NAME', { CASSANDRA_TLS_SERVER_NAME: '*' }],
  ['CASSANDRA_TLS_SERVER_NAME', { CASSANDRA_TLS_SERVER_NAME: 'a.*.test' }],
  ['CASSANDRA_TLS', { ...ENTRA, CASSANDRA_TLS: 'false' }],
  ['CASSANDRA_AUTH', { CASSANDRA_AUTH: 'aad' }],
])('%s is named as the fault in %j', (path, env) => {
  const resolve = () => resolveTarget(readSettings({ CASSANDRA_HOST: 'db.test', ...env }), '');
  expect(resolve).toThrow(
    expect.objectContaining({
      code: 'invalid_settings',
      errors: [expect.objectContaining({ path })],
    }),
  );
});

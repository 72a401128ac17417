import { expect, test } from 'vitest';
import { diagnose } from '../../src/cassandra/diagnose.js';
import { isSystemKeyspace } from '../../src/cassandra/system-keyspaces.js';
import { resolveTarget } from '../../src/cassandra/target.js';
import { readSettings } from '../../src/contract/settings.js';

const target = (env, secret?) => resolveTarget(readSettings(env), secret);
const CONNECTION =
  'HostName=shop.cassandra.cosmos.azure.com;Username=shop;Password=a+b/c==;Port=10351';

test.each(['cosmos.azure.com', 'cosmosdb.azure.com', 'cosmos.azure.us', 'Cosmos.Azure.CN'])(
  'a host under %s is Cosmos DB, on its port, with TLS and the account as the user',
  (domain) => {
    const host = `shop.cassandra.${domain}`;
    expect(target({ CASSANDRA_HOST: host }, 'key==')).toEqual({
      contacts: [{ host, port: 10350 }],
      tls: true,
      dialect: 'cosmos',
      username: 'shop',
      password: 'key==',
    });
  },
);

test.each([
  ['localhost', false],
  ['127.0.0.9,::1,[::1]:9043', false],
  ['127.0.0.1,10.0.0.1', true],
  ['127.0.0.1.example.test', true],
  ['shop.cassandra.cosmos.azure.com.example.test', true],
])('the hosts %s leave the dialect to the server, and TLS is %s', (hosts, tls) => {
  const found = target({ CASSANDRA_HOST: hosts });
  expect([found.tls, found.dialect, found.contacts[0].port]).toEqual([tls, undefined, 9042]);
});

test('a connection string gives what the settings leave out', () => {
  expect(target({}, `${CONNECTION};\n`)).toMatchObject({
    contacts: [{ host: 'shop.cassandra.cosmos.azure.com', port: 10351 }],
    username: 'shop',
    password: 'a+b/c==',
  });
  const env = {
    CASSANDRA_HOST: 'db.test',
    CASSANDRA_PORT: '1',
    CASSANDRA_USERNAME: 'me',
    CASSANDRA_TLS: 'false',
    CASSANDRA_DIALECT: 'cassandra',
  };
  expect(target(env, CONNECTION)).toEqual({
    contacts: [{ host: 'db.test', port: 1 }],
    tls: false,
    dialect: 'cassandra',
    username: 'me',
    password: 'a+b/c==',
  });
});

test.each(['password=x', ' a;b=c ', 'port=1;x=='])('"%s" is just a password', (secret) => {
  expect(target({ CASSANDRA_HOST: 'db.test' }, secret).password).toBe(secret);
});

test('a missing or malformed host or port is refused without quoting a key', () => {
  expect(() => target({}, 'key')).toThrow(/CASSANDRA_HOST/);
  expect(() => target({ CASSANDRA_HOST: 'db.test:99999' })).toThrow(/port/);
  expect(() => target({ CASSANDRA_HOST: CONNECTION })).toThrow(/^CASSANDRA_HOST: [^=]+$/);
});

test('a name that DNS does not know points at CASSANDRA_HOST', () => {
  const error = Object.assign(new Error('no'), { code: 'ENOTFOUND', syscall: 'getaddrinfo' });
  expect(diagnose(error, 'db.test', true)).toMatchObject({
    stage: 'dns',
    message: expect.stringContaining('CASSANDRA_HOST'),
  });
});

test('only exact names are system keyspaces', () => {
  const names = ['system', 'system_cosmos', 'OpsCenter', 'systems', 'system_of_record', 'dse_app'];
  expect(names.filter(isSystemKeyspace)).toEqual(names.slice(0, 3));
});

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MAIN, run } from '../cli/run-command.js';
import { ownAccount } from '../support/cassandra.js';
import { makeCertificate } from '../support/certificates.js';
import { startImitation } from '../support/cosmos/imitation.js';
import { hardenedNode, hardenedSettings, MUTUAL_TLS } from '../support/hardened-node.js';
import { scratchFolder } from '../support/scratch-folder.js';
import { startVault } from '../support/vault.js';
import { forkConnection } from './fork-connection.js';
import { openConnection, PING } from './open-connection.js';

const { certFile, keyFile } = hardenedNode;
const pem = readFileSync(keyFile, 'utf8') + readFileSync(certFile, 'utf8');
const stranger = makeCertificate(['stranger.test']);
const SETTINGS = { ...hardenedSettings(), ...MUTUAL_TLS };
const NO_FILES = { CASSANDRA_CERT_FILE: '', CASSANDRA_KEY_FILE: '' };

async function tryToRead(env) {
  try {
    await (await openConnection(env).session()).read(PING);
    return 'ok';
  } catch (error) {
    return `${error.stage ?? error.code}: ${error.message}`;
  }
}
const tryWith = (changes) => tryToRead({ ...SETTINGS, ...changes });

describe("a node's certificate", () => {
  test.each(['host1.nodes.ringsweep.test', '*.nodes.ringsweep.test', '*.NODES.Ringsweep.test'])(
    'is accepted for %s, which also turns TLS on',
    async (name) => {
      expect(await tryWith({ CASSANDRA_TLS_SERVER_NAME: name, CASSANDRA_TLS: '' })).toBe('ok');
    },
  );

  test.each(['', 'host2.nodes.ringsweep.test', '*.ringsweep.test', '*.odes.ringsweep.test'])(
    'is refused for "%s"',
    async (name) => {
      expect(await tryWith({ CASSANDRA_TLS_SERVER_NAME: name })).toMatch(
        /^tls: .*host1\.nodes.*CASSANDRA_TLS_SERVER_NAME/,
      );
    },
  );

  test('needs a trusted authority, whatever its name', async () => {
    expect(await tryWith({ CASSANDRA_CA_FILE: '' })).toMatch(/^tls: .*CASSANDRA_CA_FILE/);
  });

  test.skipIf(ownAccount)('may be a wildcard, and its address no longer counts', async () => {
    const cosmos = await startImitation({ names: ['127.0.0.1', '*.nodes.test'] });
    onTestFinished(cosmos.stop);
    const tryName = (name) => tryToRead({ ...cosmos.env, CASSANDRA_TLS_SERVER_NAME: name });
    expect(await tryName('*.nodes.test')).toBe('ok');
    expect(await tryName('one.nodes.test')).toBe('ok');
    expect(await tryName('*.other.test')).toMatch(/^tls: /);
  });
});

describe('a client certificate', () => {
  test('may share one file with its key', async () => {
    const file = join(await scratchFolder(), 'client.pem');
    writeFileSync(file, pem);
    expect(await tryWith({ ...NO_FILES, CASSANDRA_CERT_FILE: file })).toBe('ok');
  });

  test.each([
    ['missing', NO_FILES],
    ['untrusted', { CASSANDRA_CERT_FILE: stranger.certFile, CASSANDRA_KEY_FILE: stranger.keyFile }],
  ])('is named as the cause when it is %s', async (_, changes) => {
    expect(await tryWith(changes)).toMatch(/^tls: .*client certificate.*CASSANDRA_CERT_FILE/);
  });

  test.each([
    ['CASSANDRA_KEY_FILE', "another certificate's key", stranger.keyFile],
    ['CASSANDRA_KEY_FILE', 'nothing', ''],
    ['CASSANDRA_KEY_FILE', 'the key itself', stranger.key],
    ['CASSANDRA_CERT_FILE', 'a key', keyFile],
  ])('is refused, without quoting a key, if %s holds %s', async (setting, _, value) => {
    const outcome = await tryWith({ [setting]: value });
    expect(outcome).toMatch(new RegExp(`^invalid_settings: .*${setting}`));
    expect(outcome).not.toContain('PRIVATE KEY');
  });

  test('is a step of the check', async () => {
    const check = async (changes) => {
      const place = { cwd: await scratchFolder(), env: { ...SETTINGS, ...changes } };
      const { stdout } = await run(process.execPath, [MAIN, 'check', '--json'], place);
      return JSON.parse(stdout).checks.find(({ name }) => name === 'tls');
    };
    const [offered, missing] = await Promise.all([check({}), check(NO_FILES)]);
    expect(offered).toMatchObject({ status: 'ok', detail: expect.stringMatching(/host1.*client/) });
    expect(missing).toMatchObject({ status: 'failed', detail: expect.stringMatching(/CERT_FILE/) });
  });
});

describe('a client certificate in Key Vault', () => {
  async function start(secret) {
    const vault = await startVault(secret, 'client');
    onTestFinished(vault.stop);
    const names = { CASSANDRA_SECRET_NAME: 'absent', CASSANDRA_CERT_SECRET_NAME: 'client' };
    return { vault, ...forkConnection({ ...SETTINGS, ...NO_FILES, ...vault.env, ...names }) };
  }

  test('is read as PKCS #12', async () => {
    const command = ['pkcs12', '-export', '-in', certFile, '-inkey', keyFile, '-passout', 'pass:'];
    const { vault, read } = await start(execFileSync('openssl', command).toString('base64'));
    expect(await read(5)).toBe('ok');
    expect(vault.reads).toBe(1);
  });

  test('is read again until it is a PEM one that the server takes', async () => {
    const { vault, read, logs } = await start('no certificate');
    const becomes = (outcome) =>
      vi.waitFor(async () => expect(await read()).toMatch(outcome), { timeout: 30_000 });
    expect(await read()).toMatch(/CASSANDRA_CERT_SECRET_NAME.*PKCS/);
    vault.set(stranger.key + stranger.cert);
    await becomes(/^tls: .*client certificate/);
    vault.set(pem);
    await becomes(/^ok$/);
    expect(logs()).not.toContain('BEGIN');
  });
});

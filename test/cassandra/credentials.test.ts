import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ownAccount } from '../support/cassandra.js';
import { startImitation } from '../support/cosmos/imitation.js';
import { startVault } from '../support/vault.js';
import { forkConnection } from './fork-connection.js';

const POOL_RETRY_MS = 500;

/** An imitation, a vault with its connection string, and a process that knows only the vault. */
async function start(changes?) {
  const cosmos = await startImitation();
  const vault = await startVault(cosmos.connectionString);
  const env = { ...vault.env, CASSANDRA_TLS: 'true', CASSANDRA_CA_FILE: cosmos.caFile };
  onTestFinished(async () => void (await Promise.all([cosmos.stop(), vault.stop()])));
  const { child, read, logs } = forkConnection({ ...env, ...changes?.(vault) });
  const recovers = () =>
    vi.waitFor(async () => expect(await read(20)).toBe('ok'), { timeout: 30_000 });
  return { cosmos, vault, child, read, recovers, logs };
}

describe.skipIf(ownAccount)('with Key Vault', () => {
  test('many callers cause one read, and closing lets the process end', async () => {
    const { cosmos, vault, child, read, logs } = await start();
    expect(await read(50)).toBe('ok');
    expect(vault.reads).toBe(1);
    child.disconnect();
    expect(await once(child, 'exit')).toEqual([0, null]);
    expect(logs()).toContain('vault.read');
    expect(logs()).not.toContain(cosmos.password);
  });

  test.each(['drop', 'deny'])('a rotated key is picked up: old connections %s', async (open) => {
    const { cosmos, vault, read, recovers } = await start();
    expect(await read()).toBe('ok');
    cosmos.rotatePassword(undefined, open);
    vault.set(cosmos.connectionString);
    await recovers();
    expect(vault.reads).toBe(2);
  });

  test('a secret that now names another account is not used at the old address', async () => {
    const { cosmos, vault, read } = await start();
    expect(await read()).toBe('ok');
    await vi.waitFor(() => expect(cosmos.openConnections).toBe(10), { timeout: 20_000 });
    cosmos.rotatePassword();
    vault.set(cosmos.connectionString.replace('Username=account', 'Username=other'));
    // No request waits, so only the pool dials, and its refused login has the secret read again.
    await vi.waitFor(() => expect(vault.reads).toBeGreaterThan(1), { timeout: 30_000 });
    await sleep(2 * POOL_RETRY_MS);
    expect(await read()).toMatch(/Another database/);
  });

  test('refused logins do not flood the vault', async () => {
    const { cosmos, vault, read } = await start();
    cosmos.rotatePassword();
    const began = Date.now();
    for (let i = 0; i < 8; i++) expect(await read(5)).toMatch(/^login: /);
    expect(vault.reads).toBeLessThanOrEqual(1 + (Date.now() - began) / 2000);
  });

  test('an outage stops the first connect, but no later one', async () => {
    const { cosmos, vault, read, recovers } = await start();
    vault.down(true);
    expect(await read(5)).toMatch(/^vault: .*HTTP 503.*KEY_VAULT_URL/);
    vault.down(false);
    expect(await read()).toBe('ok');
    vault.down(true);
    cosmos.dropConnections();
    await recovers();
    expect(vault.reads).toBe(1);
  });

  test.each([
    ['CASSANDRA_SECRET_NAME', 'other'],
    ['AZURE_CLIENT_ID', 'other'],
  ])('a wrong %s is named', async (setting, value) => {
    const { read } = await start(() => ({ [setting]: value }));
    expect(await read()).toMatch(new RegExp(`^vault: .*${setting}`));
  });

  test.skipIf(process.platform === 'win32')("off Azure, the CLI's sign-in is used", async () => {
    const bin = mkdtempSync(join(tmpdir(), 'ringsweep-az-'));
    onTestFinished(() => rmSync(bin, { recursive: true }));
    const { read } = await start(({ token }) => {
      const answer = JSON.stringify({ accessToken: token, expires_on: 4_000_000_000 });
      writeFileSync(join(bin, 'az'), `#!/bin/sh\necho '${answer}'\n`, { mode: 0o755 });
      return { PATH: bin, IDENTITY_ENDPOINT: undefined, IDENTITY_HEADER: undefined };
    });
    expect(await read()).toBe('ok');
  });
});

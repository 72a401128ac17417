import type { TokenCredential } from '@azure/identity';
import type { SecretClient } from '@azure/keyvault-secrets';
import type { Log } from '../contract/log.js';
import { ConnectFailure } from './connect-failure.js';
import { withDeadline } from './deadline.js';
import { SIGN_IN_ADVICE } from './entra-token.js';
import { isLoopback } from './target.js';

const VAULT_TIMEOUT_MS = 10_000;
const REFRESH_INTERVAL_MS = 2000;

export interface Secret {
  /** Read once, and then kept through any outage of the vault. */
  current(): Promise<string | undefined>;
  /** The secret after a failed login: read again, unless that was just tried. Never fails. */
  refresh(): Promise<string | undefined>;
}

interface Vault {
  readonly url: string;
  readonly identity: TokenCredential;
  readonly log: Log;
}

interface SecretOptions {
  readonly name: string;
  /** The setting that gave the name. */
  readonly setting: string;
  /** What to use if the vault has no such secret. Without it, that is an error. */
  readonly ifAbsent?: Secret;
}

export function createVaultSecret(
  { url, identity, log }: Vault,
  { name, setting, ifAbsent }: SecretOptions,
): Secret {
  let client: Promise<SecretClient> | undefined;
  let secret: string | undefined;
  let isKnown = false;
  let reading: Promise<void> | undefined;
  let triedAt = -Infinity;

  const fetchSecret = async () => {
    try {
      const vault = await (client ??= openVault(url, identity));
      const { value } = await withDeadline(
        vault.getSecret(name, { abortSignal: AbortSignal.timeout(VAULT_TIMEOUT_MS) }),
        VAULT_TIMEOUT_MS,
        () => new Error('timeout'),
      );
      if (!value) throw new Error('the secret is empty');
      log('info', 'vault.read', { changed: secret !== undefined && secret !== value });
      secret = value;
    } catch (error) {
      if (ifAbsent && secret === undefined && (error as VaultError).statusCode === 404) {
        isKnown = true;
        return;
      }
      log('warn', 'vault.unavailable');
      const detail = `The secret ${name} cannot be read from ${url}: ${explain(error, setting)}`;
      throw new ConnectFailure('vault', detail);
    }
    isKnown = true;
  };
  const read = () =>
    (reading ??= fetchSecret().finally(() => {
      reading = undefined;
      triedAt = performance.now();
    }));

  return {
    async current() {
      if (!isKnown) await read();
      return secret ?? ifAbsent?.current();
    },
    async refresh() {
      if (performance.now() - triedAt >= REFRESH_INTERVAL_MS) await read().catch(() => undefined);
      return secret ?? ifAbsent?.current();
    },
  };
}

async function openVault(url: string, identity: TokenCredential): Promise<SecretClient> {
  const { SecretClient } = await import('@azure/keyvault-secrets');
  return new SecretClient(url, identity, {
    retryOptions: { maxRetries: 2, retryDelayInMs: 200, maxRetryDelayInMs: 1000 },
    // The check keeps a token from going to a host outside the domain it is for.
    disableChallengeResourceVerification: isLoopback(new URL(url).hostname),
  });
}

type VaultError = Error & { statusCode?: number };

function explain(error: unknown, setting: string): string {
  const { name, message, statusCode } = error as VaultError;
  if (statusCode === 404) return `there is no such secret. Check ${setting}.`;
  if (statusCode === 401 || statusCode === 403) {
    return "access was denied. Give the app's identity the Key Vault Secrets User role, and check the vault's firewall.";
  }
  if (/Credential|Authentication/.test(name)) return SIGN_IN_ADVICE;
  // A body that failed to parse is quoted in the message, and may hold the secret.
  const cause = statusCode === undefined ? message.split('\n', 1).join('') : `HTTP ${statusCode}`;
  return `${cause}. Check KEY_VAULT_URL.`;
}

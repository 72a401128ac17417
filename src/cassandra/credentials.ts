import type { SecretClient } from '@azure/keyvault-secrets';
import type { Log } from '../contract/log.js';
import type { Environment, Settings } from '../contract/settings.js';
import { azureCredential } from '../store/azure-credential.js';
import { ConnectFailure } from './connect-failure.js';
import { withDeadline } from './deadline.js';
import { isLoopback } from './target.js';

const VAULT_TIMEOUT_MS = 10_000;
const REFRESH_INTERVAL_MS = 2000;

/** The secret: a connection string or a password, from Key Vault or else from the settings. */
export interface Credentials {
  /** Read once, and then kept through any outage of the vault. */
  current(): Promise<string | undefined>;
  /** The secret after a failed login: read again, unless that was just tried. Never fails. */
  refresh(): Promise<string | undefined>;
}

export function createCredentials(settings: Settings, env: Environment, log: Log): Credentials {
  const { KEY_VAULT_URL: url, CASSANDRA_SECRET_NAME: name } = settings;
  if (url === undefined) {
    const fixed = () => Promise.resolve(settings.CASSANDRA_PASSWORD);
    return { current: fixed, refresh: fixed };
  }

  let client: Promise<SecretClient> | undefined;
  let secret: string | undefined;
  let reading: Promise<string> | undefined;
  let triedAt = -Infinity;

  const fetchSecret = async () => {
    try {
      const vault = await (client ??= openVault(url, env));
      const { value } = await withDeadline(
        vault.getSecret(name, { abortSignal: AbortSignal.timeout(VAULT_TIMEOUT_MS) }),
        VAULT_TIMEOUT_MS,
        () => new Error('timeout'),
      );
      if (!value) throw new Error('the secret is empty');
      log('info', 'vault.read', { changed: secret !== undefined && secret !== value });
      return (secret = value);
    } catch (error) {
      log('warn', 'vault.unavailable');
      const detail = `The secret ${name} cannot be read from ${url}: ${explain(error)}`;
      throw new ConnectFailure('vault', detail);
    }
  };
  const read = () =>
    (reading ??= fetchSecret().finally(() => {
      reading = undefined;
      triedAt = performance.now();
    }));

  return {
    current: async () => secret ?? read(),
    async refresh() {
      if (performance.now() - triedAt < REFRESH_INTERVAL_MS) return secret;
      return read().catch(() => secret);
    },
  };
}

async function openVault(url: string, env: Environment): Promise<SecretClient> {
  const { SecretClient } = await import('@azure/keyvault-secrets');
  return new SecretClient(url, azureCredential(env), {
    retryOptions: { maxRetries: 2, retryDelayInMs: 200, maxRetryDelayInMs: 1000 },
    // The check keeps a token from going to a host outside the domain it is for.
    disableChallengeResourceVerification: isLoopback(new URL(url).hostname),
  });
}

function explain(error: unknown): string {
  const { name, message, statusCode } = error as Error & { statusCode?: number };
  if (statusCode === 404) return 'there is no such secret. Check CASSANDRA_SECRET_NAME.';
  if (statusCode === 401 || statusCode === 403) {
    return "access was denied. Give the app's identity the Key Vault Secrets User role, and check the vault's firewall.";
  }
  if (/Credential|Authentication/.test(name)) {
    return 'no Azure sign-in worked. On Azure, check the managed identity and AZURE_CLIENT_ID; elsewhere, run `az login`.';
  }
  // A body that failed to parse is quoted in the message, and may hold the secret.
  const cause = statusCode === undefined ? message.split('\n', 1).join('') : `HTTP ${statusCode}`;
  return `${cause}. Check KEY_VAULT_URL.`;
}

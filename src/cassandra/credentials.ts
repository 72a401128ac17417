import type { Log } from '../contract/log.js';
import type { Environment, Settings } from '../contract/settings.js';
import { azureCredential } from '../store/azure-credential.js';
import { createTokenSource, type TokenSource } from './entra-token.js';
import { createVaultSecret, type Secret } from './vault-secret.js';

/** What the app proves itself with. */
export interface Credentials {
  /** A connection string or a password, from Key Vault or else from the settings. */
  readonly secret: Secret;
  /** The client certificate and its key, if they are in Key Vault. */
  readonly certificate: Secret;
  /** With `CASSANDRA_AUTH=entra`, the tokens that stand in for the password. */
  readonly tokens: TokenSource | undefined;
}

export function createCredentials(settings: Settings, env: Environment, log: Log): Credentials {
  const { KEY_VAULT_URL: url, CASSANDRA_CERT_SECRET_NAME: certificateName } = settings;
  const identity = azureCredential(env);
  const password = fixSecret(settings.CASSANDRA_PASSWORD);
  const tokens = settings.CASSANDRA_AUTH === 'entra' ? createTokenSource(identity, log) : undefined;
  if (url === undefined) return { secret: password, certificate: fixSecret(undefined), tokens };

  const vault = { url, identity, log };
  return {
    secret: readsVaultSecret(settings)
      ? createVaultSecret(vault, {
          name: settings.CASSANDRA_SECRET_NAME,
          setting: 'CASSANDRA_SECRET_NAME',
          // A vault may be there for the certificate alone.
          ifAbsent: certificateName === undefined ? undefined : password,
        })
      : password,
    certificate:
      certificateName === undefined
        ? fixSecret(undefined)
        : createVaultSecret(vault, {
            name: certificateName,
            setting: 'CASSANDRA_CERT_SECRET_NAME',
          }),
    tokens,
  };
}

/** With a token to log in with, the secret is needed only to name the host. */
export function readsVaultSecret(settings: Settings): boolean {
  if (settings.KEY_VAULT_URL === undefined) return false;
  return settings.CASSANDRA_AUTH === 'password' || settings.CASSANDRA_HOST === undefined;
}

function fixSecret(value: string | undefined): Secret {
  const give = () => Promise.resolve(value);
  return { current: give, refresh: give };
}

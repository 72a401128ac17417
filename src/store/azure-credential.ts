import type { TokenCredential } from '@azure/identity';
import type { Environment } from '../contract/settings.js';

/**
 * The app's managed identity on Azure, the developer's own sign-in elsewhere. The SDK is slow to
 * load, so that waits for the first token.
 */
export function azureCredential(env: Environment, clientId?: string): TokenCredential {
  let credential: Promise<TokenCredential> | undefined;
  return {
    async getToken(scopes, options) {
      credential ??= chooseCredential(env, clientId ?? env.AZURE_CLIENT_ID);
      return (await credential).getToken(scopes, options);
    },
  };
}

async function chooseCredential(env: Environment, clientId?: string): Promise<TokenCredential> {
  const identity = await import('@azure/identity');
  // Without both of these, a managed identity would probe the machine's metadata address.
  if (env.IDENTITY_ENDPOINT && env.IDENTITY_HEADER) {
    return new identity.ManagedIdentityCredential(clientId ? { clientId } : {});
  }
  return new identity.ChainedTokenCredential(
    new identity.AzureCliCredential(),
    new identity.AzureDeveloperCliCredential(),
  );
}

import type { BlobServiceClient } from '@azure/storage-blob';
import { RingsweepError } from '../contract/errors.js';
import type { Environment } from '../contract/settings.js';
import { azureCredential } from './azure-credential.js';

/** Retries are made in blob-retries.ts: a conditional write has to know that it was repeated. */
const OPTIONS = { retryOptions: { maxTries: 1 } };

/** The app's own storage account, from the settings that the Functions host reads. */
export async function connectAccount(env: Environment): Promise<BlobServiceClient> {
  const setting = (suffix: string) => {
    const value = env[`AzureWebJobsStorage${suffix}`];
    return value === '' ? undefined : value;
  };
  // Loading the SDK is slow, and a folder store never needs it.
  const { BlobServiceClient } = await import('@azure/storage-blob');

  const connectionString = setting('');
  if (connectionString !== undefined) {
    try {
      return BlobServiceClient.fromConnectionString(connectionString, OPTIONS);
    } catch {
      throw invalid('AzureWebJobsStorage is not a storage connection string.');
    }
  }

  const account = setting('__accountName');
  if (account !== undefined && !/^[a-z0-9]{3,24}$/.test(account)) {
    throw invalid('AzureWebJobsStorage__accountName is not the name of a storage account.');
  }
  const url =
    setting('__blobServiceUri') ?? (account && `https://${account}.blob.core.windows.net`);
  if (url === undefined) {
    throw invalid(
      'RINGSWEEP_STORE is blob, so set AzureWebJobsStorage or AzureWebJobsStorage__blobServiceUri. Or set RINGSWEEP_STORE to a folder.',
    );
  }
  if (!URL.canParse(url) || new URL(url).protocol !== 'https:') {
    throw invalid('AzureWebJobsStorage__blobServiceUri must be an https URL.');
  }
  return new BlobServiceClient(url, azureCredential(env, setting('__clientId')), OPTIONS);
}

function invalid(detail: string): RingsweepError {
  return new RingsweepError('invalid_settings', detail);
}

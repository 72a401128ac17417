import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import tls from 'node:tls';
import { fieldError } from '../contract/errors.js';

/** Node's authorities, and the one in `caFile`. */
export function trustedAuthorities(caFile: string | undefined): tls.SecureContext {
  if (caFile === undefined) return tls.createSecureContext();
  try {
    const pem = readFileSync(caFile, 'utf8');
    // The context would skip a file that holds no certificate without a word.
    new X509Certificate(pem);
    return tls.createSecureContext({ ca: [...tls.rootCertificates, pem] });
  } catch (error) {
    const message = `must be a readable PEM certificate (${(error as Error).message})`;
    throw fieldError('invalid_settings', 'CASSANDRA_CA_FILE', message);
  }
}

/**
 * Verifies the server, which the driver by itself does not. Its certificate must carry one of
 * `names`; the first that is not an address is sent as the server name.
 */
export function tlsOptions(
  secureContext: tls.SecureContext,
  names: readonly string[],
): tls.ConnectionOptions {
  return {
    secureContext,
    rejectUnauthorized: true,
    minVersion: 'TLSv1.2',
    servername: names.find((name) => !isIP(name)),
    checkServerIdentity(_, certificate) {
      const faults = names.map((name) => tls.checkServerIdentity(name, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}

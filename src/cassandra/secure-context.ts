import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { fieldError } from '../contract/errors.js';
import type { Settings } from '../contract/settings.js';

/** The authorities to trust, and the client certificate: `fromVault`, or that in the files. */
export function createSecureContext(
  settings: Settings,
  fromVault: string | undefined,
): tls.SecureContext {
  const ca = readAuthorities(settings.CASSANDRA_CA_FILE);
  const { CASSANDRA_CERT_FILE: certFile, CASSANDRA_KEY_FILE: keyFile } = settings;
  if (fromVault !== undefined) {
    // Key Vault serves a certificate with its key as PEM, or as PKCS #12 in base64.
    const pair = fromVault.includes('-----BEGIN')
      ? { cert: fromVault, key: fromVault }
      : { pfx: Buffer.from(fromVault, 'base64') };
    return blameSetting(
      'CASSANDRA_CERT_SECRET_NAME',
      'must name a certificate with its exportable key, as PEM or as PKCS #12 without a password',
      () => tls.createSecureContext({ ca, ...pair }),
    );
  }
  if (certFile === undefined) return tls.createSecureContext({ ca });
  const cert = readCertificates('CASSANDRA_CERT_FILE', certFile);
  return blameSetting(
    'CASSANDRA_KEY_FILE',
    "must be the client certificate's key, as readable PEM without a passphrase",
    () => {
      const key = readFileSync(keyFile ?? certFile);
      const context = tls.createSecureContext({ ca, cert, key });
      // The context takes a key of another algorithm without a word, and then sends no certificate.
      if (new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return context;
      throw new Error('key values mismatch');
    },
  );
}

/** Node's authorities, and those in `caFile`. */
function readAuthorities(caFile: string | undefined): string[] | undefined {
  if (caFile === undefined) return undefined;
  return [...tls.rootCertificates, readCertificates('CASSANDRA_CA_FILE', caFile)];
}

function readCertificates(setting: string, file: string): string {
  return blameSetting(setting, 'must be a readable PEM certificate', () => {
    const pem = readFileSync(file, 'utf8');
    // The context would skip a file that holds no certificate without a word.
    new X509Certificate(pem);
    return pem;
  });
}

function blameSetting<T>(setting: string, rule: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    // A file error quotes the path, which may be a key that was pasted in place of one.
    const { syscall, code, message } = error as NodeJS.ErrnoException;
    const cause = syscall === undefined ? message : (code ?? syscall);
    throw fieldError('invalid_settings', setting, `${rule} (${cause})`);
  }
}

import { isIP } from 'node:net';
import tls from 'node:tls';

/**
 * Verifies the server, which the driver by itself does not. Its certificate must carry
 * `serverName`, which may be a `*.` pattern, or without that one of `hosts`.
 */
export function tlsOptions(
  secureContext: tls.SecureContext,
  hosts: readonly string[],
  serverName: string | undefined,
): tls.ConnectionOptions {
  const names = serverName === undefined ? hosts : [serverName];
  return {
    secureContext,
    rejectUnauthorized: true,
    minVersion: 'TLSv1.2',
    servername: [...names, ...hosts].find((name) => !isIP(name) && !name.startsWith('*.')),
    checkServerIdentity(_, certificate) {
      const faults = names.map((name) =>
        tls.checkServerIdentity(fillPattern(name, certificate), certificate),
      );
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}

/** The certificate's own name that fits a pattern, whose `*` stands for one label. */
function fillPattern(pattern: string, certificate: tls.PeerCertificate): string {
  if (!pattern.startsWith('*.')) return pattern;
  const { subjectaltname = '', subject } = certificate as Partial<tls.PeerCertificate>;
  const dnsNames = subjectaltname.split(', ').map((entry) => /^DNS:(.+)/.exec(entry)?.[1]);
  const fits = (name: string | undefined) =>
    name?.toLowerCase().replace(/^[^.]+\./, '*.') === pattern.toLowerCase();
  return [...dnsNames, subject?.CN].flat().find(fits) ?? pattern;
}

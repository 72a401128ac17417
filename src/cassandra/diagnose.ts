import type { PeerCertificate } from 'node:tls';
import { errors } from 'cassandra-driver';
import { RingsweepError } from '../contract/errors.js';
import { ConnectFailure, type ConnectStage } from './connect-failure.js';
import { ERROR_CODES } from './request-failures.js';

const CLIENT_CERTIFICATE =
  'CASSANDRA_CERT_FILE and CASSANDRA_KEY_FILE, or CASSANDRA_CERT_SECRET_NAME';
const LOGIN_ADVICE = {
  password: 'Check CASSANDRA_USERNAME, and CASSANDRA_PASSWORD or the secret in Key Vault.',
  entra:
    "With CASSANDRA_AUTH=entra, CASSANDRA_USERNAME must be the account's name, and the app's identity needs a Cassandra data role on the account.",
};

/** Turns what the driver or the socket threw into the cause, and the setting to look at. */
export function diagnose(
  thrown: unknown,
  where: string,
  tls: boolean,
  auth: keyof typeof LOGIN_ADVICE,
): RingsweepError {
  if (thrown instanceof RingsweepError) return thrown;
  const error = innermost(thrown);
  const { message } = error;
  const code = String(error.code);
  const fail = (stage: ConnectStage, detail: string, retry?: ConnectFailure['retry']) =>
    new ConnectFailure(stage, `${where} ${detail}`, retry);
  const address = 'CASSANDRA_HOST and CASSANDRA_PORT';

  if (error.syscall === 'getaddrinfo') {
    return fail('dns', `was not found in DNS (${code}). Check CASSANDRA_HOST.`);
  }
  if (code === 'ECONNREFUSED') {
    return fail('network', `refused the connection. Start the database, or check ${address}.`);
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return fail(
      'tls',
      `has a certificate for another host name (${error.cert?.subjectaltname ?? message}). Use that name in CASSANDRA_HOST or CASSANDRA_TLS_SERVER_NAME.`,
    );
  }
  if (/CERT|SIGNATURE|INVALID_CA|INVALID_PURPOSE/.test(code) && !code.startsWith('ERR_SSL')) {
    return fail(
      'tls',
      `has a certificate that is not trusted (${message}). Name its authority in CASSANDRA_CA_FILE.`,
    );
  }
  if (/^ERR_SSL.*ALERT.*(CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    const detail = `wants a client certificate that it trusts (${code}). Check ${CLIENT_CERTIFICATE}.`;
    return fail('tls', detail);
  }
  if (/^(ERR_SSL|EPROTO)/.test(code) || message.includes('before secure TLS connection')) {
    return fail(
      'tls',
      `did not complete the TLS handshake (${code}). Check CASSANDRA_TLS, and if it wants a client certificate, ${CLIENT_CERTIFICATE}.`,
    );
  }
  if (error instanceof errors.AuthenticationError || error.code === ERROR_CODES.unauthorized) {
    return fail('login', `refused the login (${message}). ${LOGIN_ADVICE[auth]}`);
  }
  if (error.code === ERROR_CODES.overloaded) {
    return fail('network', 'is overloaded and takes no new connection. Try again.', 'throttled');
  }
  const tlsHint = `and CASSANDRA_TLS (now ${String(tls)})`;
  if (code === 'ETIMEDOUT' || /timeout/i.test(message)) {
    return fail('network', `gave no answer (timeout). Check the firewall, ${address}, ${tlsHint}.`);
  }
  if (/ECONNRESET|EPIPE/.test(code) || message === 'Socket was closed') {
    return fail(
      'network',
      `closed the connection. Check ${address}, ${tlsHint}.${tls ? ' It may want a client certificate.' : ''}`,
      'dropped',
    );
  }
  return fail('network', `cannot be used (${message}). Check ${address}.`);
}

type SocketError = Error & { code?: unknown; syscall?: unknown; cert?: PeerCertificate };

function innermost(thrown: unknown): SocketError {
  if (thrown instanceof errors.NoHostAvailableError) {
    const [first] = Object.values((thrown.innerErrors ?? {}) as Record<string, unknown>);
    if (first) return innermost(first);
  }
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

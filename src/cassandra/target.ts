import { isIP } from 'node:net';
import { fieldError } from '../contract/errors.js';
import { TLS_SETTINGS, type Settings } from '../contract/settings.js';
import { DIALECTS, type DialectName } from '../cql/dialect.js';

export interface Contact {
  readonly host: string;
  readonly port: number;
}

/** Where to connect and how, from the settings and the secret together. */
export interface Target {
  readonly contacts: readonly Contact[];
  readonly tls: boolean;
  /** Undefined leaves it to the server to tell. */
  readonly dialect: DialectName | undefined;
  readonly username: string | undefined;
  readonly password: string | undefined;
}

const COSMOS_HOST = /^([^.]+)\.(?:.+\.)?cassandra\.cosmos(?:db)?\.(azure\.\w+)\.?$/i;

/** Names the Cosmos DB account behind a host, the same under either of its domains. */
export function cosmosAccount(host: string): { name: string; cloud: string } | undefined {
  const match = COSMOS_HOST.exec(host.toLowerCase());
  return match ? { name: match[1]!, cloud: match[2]! } : undefined;
}

export function isLoopback(host: string): boolean {
  return isIP(host) === 4 ? host.startsWith('127.') : /^(localhost|::1|\[::1\])$/i.test(host);
}

export function resolveTarget(settings: Settings, secret: string | undefined): Target {
  const fields = connectionStringFields(secret ?? '');
  const hostInSecret = fields?.get('hostname');
  const written = settings.CASSANDRA_HOST ?? (hostInSecret ? [hostInSecret] : []);
  if (written.length === 0) {
    const remedy = 'set it, or keep a Cosmos DB connection string in the secret';
    throw fieldError('invalid_settings', 'CASSANDRA_HOST', `no database is named: ${remedy}`);
  }
  const hosts = written.map(splitHost);
  const account = cosmosAccount(hosts[0]!.host);
  const portInSecret = fields?.get('port');
  const port =
    settings.CASSANDRA_PORT ??
    (portInSecret ? checkPort(portInSecret) : DIALECTS[account ? 'cosmos' : 'cassandra'].port);
  const isLocal = hosts.every(({ host }) => isLoopback(host));
  const tls =
    settings.CASSANDRA_TLS ??
    (!isLocal || TLS_SETTINGS.some((name) => settings[name] !== undefined));
  if (settings.CASSANDRA_AUTH === 'entra' && !tls && !isLocal) {
    const message = 'must not be false with CASSANDRA_AUTH=entra: the token would travel in clear';
    throw fieldError('invalid_settings', 'CASSANDRA_TLS', message);
  }
  return {
    contacts: hosts.map((entry) => ({ port, ...entry })),
    tls,
    dialect: settings.CASSANDRA_DIALECT ?? (account && 'cosmos'),
    username: settings.CASSANDRA_USERNAME ?? fields?.get('username') ?? account?.name,
    password: fields ? fields.get('password') : secret,
  };
}

/** Undefined for a bare password, which may hold `=` and `;` too. */
function connectionStringFields(secret: string): Map<string, string> | undefined {
  const fields = new Map<string, string>();
  for (const part of secret.split(';')) {
    const at = part.indexOf('=');
    if (at > 0) fields.set(part.slice(0, at).trim().toLowerCase(), part.slice(at + 1).trim());
  }
  const namesMore = fields.has('hostname') || fields.has('username');
  return fields.has('password') && namesMore ? fields : undefined;
}

function splitHost(written: string): { host: string; port?: number } {
  if (isIP(written)) return { host: written };
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(written);
  if (!match) {
    // Not quoted: a connection string pasted here would put its key in the answer.
    const message = 'each host must be a name or an address, with an optional :port';
    throw fieldError('invalid_settings', 'CASSANDRA_HOST', message);
  }
  const host = match[1] ?? match[2]!;
  return match[3] ? { host, port: checkPort(match[3]) } : { host };
}

function checkPort(text: string): number {
  const port = Number(text);
  if (Number.isInteger(port) && port > 0 && port < 65536) return port;
  const message = 'the port in CASSANDRA_HOST or the connection string must be from 1 to 65535';
  throw fieldError('invalid_settings', 'CASSANDRA_PORT', message);
}

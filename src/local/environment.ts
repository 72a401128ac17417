import { readFileSync } from 'node:fs';
import { z } from 'zod';
import {
  readSettings,
  TLS_SETTINGS,
  type Environment,
  type Settings,
} from '../contract/settings.js';
import { SetupError } from './setup-error.js';

const FILE = 'local.settings.json';
const DEFAULTS = { RINGSWEEP_TABLES: '*', RINGSWEEP_STORE: '.ringsweep' };
const LOOPBACK_NAMES = ['127.0.0.1', 'localhost'];

const fileSchema = z.object(
  {
    IsEncrypted: z.boolean('must be true or false').optional(),
    Values: z.record(
      z.string(),
      z.union([z.string(), z.number(), z.boolean()], 'must be a string').transform(String),
      'must be an object of settings',
    ),
  },
  'must be an object with Values',
);

function readValues(): Record<string, string> {
  let json: unknown;
  try {
    json = JSON.parse(readFileSync(FILE, 'utf8').replace(/^\uFEFF/, ''));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return {};
    if (code) throw new SetupError(`${FILE} cannot be read (${code}).`);
    // The parser's own message quotes the text, which may be a password.
    const place = / at position \d+/.exec(message)?.[0] ?? '';
    throw new SetupError(`${FILE} is not valid JSON${place}. See local.settings.sample.json.`);
  }
  const parsed = fileSchema.safeParse(json);
  if (!parsed.success) {
    const { path, message } = parsed.error.issues[0]!;
    throw new SetupError(`${[FILE, path.join('.')].filter(Boolean).join(': ')} ${message}.`);
  }
  if (parsed.data.IsEncrypted) {
    throw new SetupError(`${FILE} is encrypted. Run \`func settings decrypt\` first.`);
  }
  return parsed.data.Values;
}

/**
 * Completes `process.env`, which is where the app reads its settings, and checks them. In order
 * of precedence: the overrides, the environment, local.settings.json, the embedded defaults.
 */
export function prepareEnvironment(overrides: Environment = {}): Settings {
  const { env } = process;
  for (const [name, value] of Object.entries(overrides)) if (value !== undefined) env[name] = value;
  // An empty variable hides the file's value: `CASSANDRA_HOST= npm start` must not reach its host.
  for (const [name, value] of Object.entries(readValues())) env[name] ??= value;
  for (const [name, value] of Object.entries(DEFAULTS)) env[name] ||= value;

  // The Durable client would send its loopback calls through a proxy.
  const direct = (env.no_proxy || env.NO_PROXY)?.split(',').filter(Boolean) ?? [];
  if (!direct.includes('*')) env.no_proxy = [...new Set([...direct, ...LOOPBACK_NAMES])].join(',');
  return readSettings(env);
}

/** A vault's secret may name the host, so a vault counts as a database. */
export function namesDatabase(settings: Settings): boolean {
  return Boolean(settings.CASSANDRA_HOST ?? settings.KEY_VAULT_URL);
}

/** Points the app at a local Cassandra, whatever was meant for another database. */
export function localDatabase(address: string, port: number): Environment {
  return {
    CASSANDRA_HOST: address,
    CASSANDRA_PORT: String(port),
    CASSANDRA_TLS: 'false',
    CASSANDRA_DATACENTER: '',
    CASSANDRA_AUTH: '',
    CASSANDRA_KEY_FILE: '',
    ...Object.fromEntries(TLS_SETTINGS.map((name) => [name, ''])),
  };
}

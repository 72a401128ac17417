import { z } from 'zod';
import { RingsweepError } from './errors.js';

const flag = z.stringbool({ error: 'must be true or false' });
const whole = (min: number, max: number) => {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number({ error }).int({ error }).min(min, { error }).max(max, { error });
};
const seconds = (max: number) => {
  const error = `must be a number of seconds above 0, at most ${max}`;
  return z.coerce.number({ error }).positive({ error }).max(max, { error });
};
const list = z.string().transform((text) =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean),
);
const tablePattern = z
  .string()
  .regex(/^(\*|("\w+"|\w+)\.(\*|"\w+"|\w+))$/, 'must list keyspace.table, keyspace.* or *');

export const settingsSchema = z.object({
  CASSANDRA_HOST: list.pipe(z.array(z.string()).min(1, 'must name a host')).optional(),
  CASSANDRA_PORT: whole(1, 65535).optional(),
  CASSANDRA_DATACENTER: z.string().optional(),
  CASSANDRA_TLS: flag.optional(),
  CASSANDRA_CA_FILE: z.string().optional(),
  CASSANDRA_DIALECT: z.enum(['cosmos', 'cassandra'], 'must be cosmos or cassandra').optional(),
  CASSANDRA_CONNECTIONS: whole(1, 128).optional(),
  CASSANDRA_USERNAME: z.string().optional(),
  CASSANDRA_PASSWORD: z.string().optional(),
  CASSANDRA_SECRET_NAME: z
    .string()
    .regex(/^[0-9a-zA-Z-]{1,127}$/, 'must be letters, digits and hyphens')
    .default('cassandra-connection'),
  KEY_VAULT_URL: z.url({ protocol: /^https$/, error: 'must be an https URL' }).optional(),
  RINGSWEEP_TABLES: list.pipe(z.array(tablePattern)).optional(),
  RINGSWEEP_RU_PER_SECOND: whole(1, 100_000_000).optional(),
  RINGSWEEP_STORE: z.string().default('blob'),
  RINGSWEEP_PORT: whole(0, 65535).default(7071),
  RINGSWEEP_KEY: z.string().optional(),
  RINGSWEEP_URL: z.url({ protocol: /^https?$/, error: 'must be an http or https URL' }).optional(),
  RINGSWEEP_WORKERS: whole(0, 64).default(0),
  RINGSWEEP_ACTIVITY_SECONDS: seconds(240).default(20),
  RINGSWEEP_OUTAGE_SECONDS: seconds(900).default(60),
  RINGSWEEP_LEASE_SECONDS: seconds(2).default(2),
  RINGSWEEP_FRESH_SECONDS: seconds(30).default(30),
});

/** The defaults are Azure's. The embedded host sets its own in the environment before loading. */
export type Settings = z.infer<typeof settingsSchema>;

export type Environment = Readonly<Record<string, string | undefined>>;

/** Checks every setting. An empty value counts as unset. */
export function readSettings(env: Environment): Settings {
  const given = Object.entries(env).filter(([, value]) => value !== '');
  const parsed = settingsSchema.safeParse(Object.fromEntries(given));
  if (parsed.success) return parsed.data;
  const errors = parsed.error.issues.map(({ path, message }) => ({
    path: String(path[0]),
    message,
  }));
  const detail = errors.map(({ path, message }) => `${path} ${message}`).join('; ');
  throw new RingsweepError('invalid_settings', detail, errors);
}

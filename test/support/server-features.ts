// What the server under test can do, found by trying it. Older releases of Cassandra lack some.
import { errors } from 'cassandra-driver';
import { scratchKeyspace } from './cassandra.js';

const { cql, drop } = await scratchKeyspace();

const accepts = (statement: string) =>
  cql(statement).then(
    () => true,
    (error) => {
      const isRefusal = error instanceof errors.ResponseError && error.code >= 0x2000;
      if (isRefusal) return false;
      throw error;
    },
  );

export const SERVER = {
  vectors: await accepts('SELECT (vector<float, 1>) [1] FROM system.local'),
  unfrozenExpiries: await accepts('SELECT TTL(tokens) FROM system.local'),
  settings: await accepts('SELECT name FROM system_views.settings LIMIT 1'),
};

await drop();

import { afterAll, beforeAll, expect } from 'vitest';
import { startApp, type AppOptions } from './app.js';
import { scratchKeyspace } from './cassandra.js';
import { startDialect, type DialectName } from './dialects.js';

/** Gives the enclosing suite an app, and a keyspace of its own, in one dialect. */
export function useDeployment(name: DialectName, env: AppOptions['env'] = {}) {
  let keyspace: Awaited<ReturnType<typeof scratchKeyspace>>;
  let dialect: Awaited<ReturnType<typeof startDialect>>;
  let app: Awaited<ReturnType<typeof startApp>>;
  let tables = 0;

  beforeAll(async () => {
    [keyspace, dialect] = await Promise.all([scratchKeyspace(), startDialect(name)]);
    app = await startApp({ env: { ...dialect.env, ...env } });
  });
  afterAll(async () => {
    await app?.stop();
    await keyspace?.drop();
    await dialect?.stop();
  });

  return {
    get app() {
      return app;
    },
    get keyspace() {
      return keyspace;
    },
    get dialect() {
      return dialect;
    },
    cql: (text: string, params?: unknown[]) => keyspace.cql(text, params),
    /** Takes what follows the name in CREATE TABLE, and gives the table's full name. */
    async createTable(definition: string) {
      const table = `${keyspace.name}.t${tables++}`;
      await keyspace.cql(`CREATE TABLE ${table} ${definition}`);
      return table;
    },
    /** Runs a job that has to succeed. */
    async run(request: unknown) {
      const job = await app.job(request);
      expect(job.state, JSON.stringify(job.error ?? job)).toBe('succeeded');
      return job;
    },
    control: async (job: { id: string }, verb: string) =>
      (await app.request('POST', `/jobs/${job.id}/${verb}?wait=120`, {})).body,
  };
}

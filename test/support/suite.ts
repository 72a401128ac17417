import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { useDeployment } from './deployment.js';
import type { DialectName } from './dialects.js';

/** A deployment, with shorthands for tests that steer jobs and then look at small tables. */
export function useSuite(dialect: DialectName, env: Record<string, string> = {}) {
  const deployment = useDeployment(dialect, env);
  const suite = {
    get app() {
      return deployment.app;
    },
    get keyspace() {
      return deployment.keyspace;
    },
    get database() {
      return deployment.dialect;
    },

    /** Creates a table from its column list. In `cql`, `$t` stands for its name. */
    async table(definition: string) {
      const name = await deployment.createTable(`(${definition})`);
      const cql = (text: string, params?: unknown[]) =>
        suite.keyspace.cql(text.replaceAll('$t', name), params);
      const rows = async (columns = '*') =>
        (await cql(`SELECT ${columns} FROM $t`))
          .map((row) => ({ ...row }))
          .sort((a, b) => a.id - b.id);
      return { name, cql, rows };
    },

    /** A table of `count` rows in which `n` is `id`, and `note` a text to look for in the store. */
    async numbers(count: number) {
      const table = await suite.table('id int PRIMARY KEY, n int, note text');
      const rows = Array.from({ length: count }, (_, id) => ({ id, n: id, note: `${MARK}${id}` }));
      await deployment.run({ action: 'upsert', table: table.name, rows });
      return { ...table, initial: rows };
    },

    submit: async (job: object) => (await suite.app.request('POST', '/jobs', job)).body,
    job: async (id: string) => (await suite.app.request('GET', `/jobs/${id}`)).body,
    control: (id: string, verb: string, body?: object) =>
      suite.app.request('POST', `/jobs/${id}/${verb}?wait=100`, body),

    /** The files of the store's state that hold `MARK`. */
    filesWithRowData: () => filesHolding(join(suite.app.store, 'state'), MARK),
  };
  return suite;
}

export const MARK = 'private-row-text-';

/** For `expect.poll`: long enough for a busy machine. */
export const EVENTUALLY = { timeout: 90_000, interval: 50 };

/** The app may remove files and folders while they are walked. */
function filesHolding(path: string, text: string): string[] {
  try {
    if (statSync(path).isFile()) return readFileSync(path).includes(text) ? [path] : [];
    return readdirSync(path).flatMap((name) => filesHolding(join(path, name), text));
  } catch (error: any) {
    if (error.code === 'ENOENT') return [];
    throw error;
  }
}

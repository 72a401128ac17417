import { afterAll, beforeAll, expect } from 'vitest';
import { startApp } from './app.js';
import { scratchKeyspace } from './cassandra.js';
import { startStatementLog } from './statement-log.js';

export const upTo = (count: number) => Array.from({ length: count }, (_, at) => at);

/** An app on Cassandra whose statements are noted, and tables of many rows for it to work on. */
export function useLongTables() {
  let keyspace: Awaited<ReturnType<typeof scratchKeyspace>>;
  let log: Awaited<ReturnType<typeof startStatementLog>>;
  let app: Awaited<ReturnType<typeof startApp>>;
  let names = 0;

  beforeAll(async () => {
    [keyspace, log] = await Promise.all([scratchKeyspace(), startStatementLog()]);
    app = await startApp({ env: log.env });
  });
  afterAll(async () => {
    await app?.stop();
    log?.stop();
    await keyspace?.drop();
  });

  const post = async (path: string, body: object = {}) =>
    (await app.request('POST', `${path}?wait=120`, body)).body;

  function expectSuccess(job) {
    expect(job.state, JSON.stringify(job.error ?? job)).toBe('succeeded');
    return job;
  }

  /** Runs a job that has to succeed, and approves it if it asks. */
  async function run(request: object) {
    const job = await post('/jobs', request);
    const waits = job.state === 'awaitingApproval';
    return expectSuccess(waits ? await post(`/jobs/${job.id}/approve`) : job);
  }

  /** Uploads a CSV file, and gives its name. */
  async function upload(header: string, rows: unknown[][]) {
    const file = `${names++}.csv`;
    const text = [header, ...rows.map((row) => row.join())].join('\n');
    await app.request('PUT', `/files/${file}`, Buffer.from(text));
    return file;
  }

  /** Takes what follows the name in CREATE TABLE. In `cql`, `$t` stands for the name. */
  async function createTable(definition: string, header: string, rows: unknown[][]) {
    const name = `${keyspace.name}.t${names++}`;
    await keyspace.cql(`CREATE TABLE ${name} ${definition}`);
    await run({ action: 'upsert', table: name, file: await upload(header, rows) });
    const read = (query: string) =>
      keyspace.client.execute(query.replace('$t', name), [], { fetchSize: 200_000 });
    return {
      name,
      rows,
      cql: (text: string, params?: unknown[]) => keyspace.cql(text.replace('$t', name), params),
      watch: () => log.watch(name),
      /** Compared as text: a diff of two long lists takes minutes to print. */
      async expectRows(expected: unknown[][]) {
        const found = (await read(`SELECT ${header} FROM $t`)).rows.map((row) => row.values());
        const [have, want] = [found, expected].map((some) => some.map((row) => row.join()).sort());
        expect(have.length).toBe(want.length);
        expect(have.filter((line, at) => line !== want[at]).slice(0, 5)).toEqual([]);
      },
      /** What the server says as an app reads the table in one page. */
      listWarnings: async () => (await read('SELECT * FROM $t')).info.warnings ?? [],
    };
  }

  return {
    post,
    run,
    upload,
    createTable,
    plan: async (request: object) => (await app.request('POST', '/plans', request)).body,
    undo: async ({ id }) => expectSuccess(await post(`/jobs/${id}/undo`)),
    /** One partition, `p = 1`, in which `v` is `c` unless `value` says otherwise. */
    createPartition: (count: number, value = (c: number) => c) =>
      createTable(
        '(p int, c int, v int, PRIMARY KEY (p, c))',
        'p,c,v',
        upTo(count).map((c) => [1, c, value(c)]),
      ),
  };
}

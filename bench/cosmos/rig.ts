import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, concurrent, policies } from 'cassandra-driver';
import { startCassandra } from '../../src/local/cassandra/start-cassandra.js';

const START = new URL('../../src/local/start.js', import.meta.url);

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** A scratch keyspace on a Cassandra of its own, or on the one at RINGSWEEP_TEST_PORT. */
export async function startRig() {
  const folder = await mkdtemp(join(tmpdir(), 'ringsweep-bench-'));
  const own = process.env.RINGSWEEP_TEST_PORT
    ? undefined
    : await startCassandra({ folder: join(folder, 'cassandra'), disposable: true });
  const port = own?.port ?? Number(process.env.RINGSWEEP_TEST_PORT);
  const client = new Client({
    contactPoints: [`127.0.0.1:${port}`],
    policies: { loadBalancing: new policies.loadBalancing.RoundRobinPolicy() },
    socketOptions: { readTimeout: 60_000 },
    isMetadataSyncEnabled: false,
  });
  const keyspace = `ringsweep_${randomBytes(6).toString('hex')}`;
  const replication = "{'class': 'SimpleStrategy', 'replication_factor': 1}";
  await client.execute(`CREATE KEYSPACE ${keyspace} WITH replication = ${replication}`);
  let tables = 0;

  return {
    port,

    /** Gives the name of a new table with this many rows. */
    async createTable(rows: number): Promise<string> {
      const table = `${keyspace}.t${tables++}`;
      await client.execute(`CREATE TABLE ${table} (id int PRIMARY KEY, n int)`);
      const ids = Array.from({ length: rows }, (_, id) => [id]);
      await concurrent.executeConcurrent(client, `INSERT INTO ${table} (id, n) VALUES (?, 0)`, ids);
      return table;
    },

    /** Runs one job to its end, over HTTP, on an app that is started for it. */
    async runJob(env: Record<string, string>, request: object): Promise<void> {
      const cwd = await mkdtemp(join(folder, 'app-'));
      const app = fork(START, { cwd, env: { ...env, RINGSWEEP_PORT: '0' }, silent: true });
      app.stdout?.resume();
      app.stderr?.pipe(process.stderr);
      const closed = once(app, 'close');
      try {
        const [{ url }] = (await Promise.race([
          once(app, 'message'),
          closed.then(() => Promise.reject(new Error('The app did not start'))),
        ])) as [{ url: string }];
        const response = await fetch(`${url}/jobs?wait=200`, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify(request),
        });
        const job = await response.text();
        if (response.status !== 200) throw new Error(`The job did not succeed: ${job}`);
      } finally {
        app.kill();
        await closed;
      }
    },

    async stop(): Promise<void> {
      if (!own) await client.execute(`DROP KEYSPACE ${keyspace}`);
      await client.shutdown();
      await own?.kill();
      await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

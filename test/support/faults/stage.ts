// A fixture for tests that follow one job through one mishap.
import { test as plainTest } from 'vitest';
import { cassandraPort } from '../cassandra.js';
import { startDialect, type DialectName } from '../dialects.js';
import { startTcpProxy } from '../tcp-proxy.js';
import { startFaultyApp, type FaultyApp } from './faulty-app.js';
import { keyspaceAt, type Keyspace } from './keyspace.js';
import { createTable, limitPace, startingRows, submit, type Scenario } from './scenarios.js';

interface Options {
  dialect?: DialectName;
  env?: Record<string, string>;
  /** How long an answer is on its way. */
  answerMs?: number;
  rate?: number;
  lanes?: number;
  rangeRows?: number;
}

const ROWS = 120;
/** So slow that the job is still running whenever the test is ready for it. */
const CRAWL = 2;

function createStage(keyspace: Keyspace, atEnd: (step: () => unknown) => void) {
  async function startApp(env: Record<string, string>, store?: string) {
    const app = await startFaultyApp(env, { store });
    atEnd(app.kill);
    return app;
  }

  async function startDatabase(dialect: DialectName, delayMs = 0) {
    const { env, imitation, stop } = await startDialect(dialect);
    const proxy = await startTcpProxy(imitation?.port ?? cassandraPort(), { delayMs });
    atEnd(() => proxy.stop().then(stop));
    return { env: { ...env, ...proxy.env }, imitation, proxy };
  }

  /** A table, and an app that reaches it through a proxy. */
  async function ready({ dialect = 'cassandra', env, answerMs }: Options = {}) {
    const database = await startDatabase(dialect, answerMs);
    const [app, table] = await Promise.all([
      startApp({ ...database.env, ...env }),
      createTable(keyspace, startingRows(ROWS)),
    ]);
    return { ...database, app, table };
  }

  /** The same, with a job that has begun to write, slowly. */
  async function writing(scenario: Scenario, options: Options = {}) {
    const { rate = CRAWL, lanes = 2, rangeRows = 40 } = options;
    const set = await ready(options);
    const id = await submit(set.app, scenario, set.table, { ...limitPace(rate), lanes, rangeRows });
    await set.app.writing(id);
    return { ...set, id };
  }

  const hurry = (app: FaultyApp, id: string) =>
    app.insist('PATCH', `/jobs/${id}`, { throughput: limitPace(1000) });

  return { cql: keyspace.cql, startApp, startDatabase, ready, writing, hurry };
}

export const test = plainTest.extend<{ keyspace: Keyspace; stage: ReturnType<typeof createStage> }>(
  {
    keyspace: [
      // eslint-disable-next-line no-empty-pattern -- Vitest reads a fixture's needs from the pattern.
      async ({}, use) => {
        const keyspace = await keyspaceAt(cassandraPort());
        await use(keyspace);
        await keyspace.drop();
      },
      { scope: 'file' },
    ],
    async stage({ keyspace }, use) {
      const steps: (() => unknown)[] = [];
      await use(createStage(keyspace, (step) => steps.unshift(step)));
      for (const step of steps) await step();
    },
  },
);

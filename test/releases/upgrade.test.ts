import { afterAll, beforeAll, describe, test } from 'vitest';
import { startApp } from '../support/app.js';
import { ownAccount, scratchKeyspace } from '../support/cassandra.js';
import { DIALECTS, startDialect } from '../support/dialects.js';
import { carryOn, SETTINGS, type App } from './carry-on.js';
import { listReleases, loadFixture, readFixture } from './fixture.js';
import type { Keyspace } from './tables.js';

/**
 * 8d54eb2 did not check a delete that keys decide, so of a row that was written while the job
 * rested it left the newer cell. Today the whole row goes.
 */
const LEFT_FRAGMENTS = [
  'a delete of slices awaiting approval',
  'a delete by inline keys killed in applying',
];

function correct({ name, outcome }) {
  if (!LEFT_FRAGMENTS.includes(name)) return outcome;
  const isFragment = (row) => / n=1001$/.test(row);
  return JSON.parse(JSON.stringify(outcome), (_, value) =>
    Array.isArray(value) ? value.filter((row) => !isFragment(row)) : value,
  );
}

for (const commit of await listReleases()) {
  for (const dialect of DIALECTS) {
    const fixture = await readFixture(commit, dialect);

    describe.skipIf(ownAccount)(`the store that ${commit} wrote on ${dialect}`, () => {
      let keyspace: Keyspace;
      let database: Awaited<ReturnType<typeof startDialect>>;
      let app: App;

      beforeAll(async () => {
        [keyspace, database] = await Promise.all([scratchKeyspace(), startDialect(dialect)]);
        const [{ host_id }] = await keyspace.cql('SELECT host_id FROM system.local');
        const { CASSANDRA_USERNAME, CASSANDRA_HOST, CASSANDRA_PORT } = database.env;
        const mark = database.imitation
          ? `account:${CASSANDRA_USERNAME}@${CASSANDRA_HOST}:${CASSANDRA_PORT}`
          : `node:${host_id}`;
        const store = await loadFixture(fixture, keyspace, [mark]);
        app = await startApp({ env: { ...database.env, ...SETTINGS }, store });
      });
      afterAll(async () => {
        await app?.stop();
        await keyspace?.drop();
        await database?.stop();
      });

      for (const job of fixture.jobs) {
        test.concurrent(`${job.name} comes out as it does on that release`, async ({ expect }) => {
          expect(await carryOn(app, keyspace, job, fixture.savedAt)).toMatchObject(correct(job));
        });
      }
    });
  }
}

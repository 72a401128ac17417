import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/dialects.js';
import { useSuite } from '../support/suite.js';

const DAY = 86_400_000;

describe.each(DIALECTS)('expressions on %s', (dialect) => {
  const suite = useSuite(dialect);
  const storedFormat = async (name) =>
    JSON.parse(await readFile(join(suite.app.store, 'state', name), 'utf8')).format;

  test('a time in a bigint is planned as a literal is, and stored under version 2', async () => {
    const table = await suite.table('id int, ts bigint, PRIMARY KEY (id, ts)');
    const now = Date.now();
    for (const days of [100, 91, 89])
      await table.cql(`INSERT INTO $t (id, ts) VALUES (1, ${now - days * DAY})`);
    const job = { action: 'delete', table: table.name, where: 'ts < toUnixTimestamp(now() - 90d)' };
    const literal = { ...job, where: `ts < ${now - 90 * DAY}` };
    const plan = async (request) =>
      JSON.stringify((await suite.app.request('POST', '/plans', request)).body).replace(
        /\d{13}/g,
        '',
      );
    expect(await plan(job)).toBe(await plan(literal));
    if (dialect === 'cassandra') expect(await plan(job)).toMatch(/DELETE FROM[^,]*ts\\" < \?/);

    const { id } = await suite.app.job(job);
    expect((await table.rows('ts')).map(({ ts }) => Number(ts))).toEqual([now - 89 * DAY]);
    expect(await storedFormat(`work/${id}/spec.json`)).toBe(2);
    expect(await storedFormat(`jobs/${id}.json`)).toBe(2);

    for (const [saved, format] of [
      [job, 2],
      [literal, 1],
    ]) {
      const purge = { schedule: '0 3 * * *', enabled: false, job: saved };
      await suite.app.request('PUT', '/purges/old', purge);
      expect(await storedFormat('purges/old.json')).toBe(format);
    }
  });

  test('a timestamp in seconds is refused in a filter, a row and a purge', async () => {
    const table = await suite.table('id int PRIMARY KEY, ts timestamp');
    await table.cql("INSERT INTO $t (id, ts) VALUES (1, '2020-01-01')");
    const job = { action: 'delete', table: table.name, where: 'ts > 1700000000' };
    const rows = [{ id: 2, ts: 1700000000 }];
    for (const [method, path, body] of [
      ['POST', '/jobs', job],
      ['POST', '/jobs', { action: 'upsert', table: table.name, rows }],
      ['PUT', '/purges/seconds', { schedule: '0 3 * * *', job }],
    ] as const) {
      const answer = await suite.app.request(method, path, body);
      expect(answer.status).toBeGreaterThanOrEqual(400);
      expect(JSON.stringify(answer.body)).toContain('looks like seconds');
    }
    expect(await table.rows('id')).toEqual([{ id: 1 }]);
  });

  test('set of a key or a field spares the other parts, skips a changed row, and is undone', async () => {
    await suite.keyspace.cql('CREATE TYPE $ks.place (city text, zip int)');
    const table = await suite.table('id int PRIMARY KEY, m map<text, int>, home place');
    for (const id of [1, 2])
      await table.cql(
        `INSERT INTO $t (id, m, home) VALUES (${id}, {'a': 1, 'b': 2}, {city: 'Oslo', zip: 1})`,
      );
    const read = async () =>
      (await table.rows('id, m, home')).map(({ m, home }) => [m, home.city, home.zip]);
    const { id } = await suite.app.job({
      action: 'update',
      table: table.name,
      all: true,
      set: "m['a'] = m['a'] + 10, home.zip = null",
      approval: true,
      undoable: true,
    });
    await table.cql("UPDATE $t SET m['c'] = 3 WHERE id = 2");
    const changed = [{ a: 1, b: 2, c: 3 }, 'Oslo', 1];

    expect((await suite.control(id, 'approve')).body.counts).toMatchObject({
      written: 1,
      skipped: 1,
    });
    expect(await read()).toEqual([[{ a: 11, b: 2 }, 'Oslo', null], changed]);
    await suite.control(id, 'undo');
    expect(await read()).toEqual([[{ a: 1, b: 2 }, 'Oslo', 1], changed]);
  });
});

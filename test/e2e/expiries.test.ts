import { describe, expect, onTestFinished, test } from 'vitest';
import { errorAnswer, startRelayNode } from '../cassandra/relay-node.js';
import { startApp } from '../support/app.js';
import { ownAccount } from '../support/cassandra.js';
import { DIALECTS } from '../support/dialects.js';
import { SERVER } from '../support/server-features.js';
import { useSuite } from '../support/suite.js';

const about = (seconds) => expect.toSatisfy((ttl) => ttl > seconds - 200 && ttl <= seconds + 1);
const aboutExpiry = ({ warnings }) => warnings.filter((text) => text.includes('the expiry of'));
const undo = async (app, { id }) =>
  (await app.request('POST', `/jobs/${id}/undo?wait=100`, {})).body;

describe.skipIf(ownAccount).each(DIALECTS)('expiries in the %s dialect', (dialect) => {
  const suite = useSuite(dialect);
  const readsUnfrozen = dialect === 'cassandra' && SERVER.unfrozenExpiries;

  test('cells whose expiries differ keep each its own, in an update and in an undo', async () => {
    const table = await suite.table('id int PRIMARY KEY, a int, b int, c int');
    await table.cql('INSERT INTO $t (id, a) VALUES (1, 1) USING TTL 3000');
    await table.cql('INSERT INTO $t (id, b) VALUES (1, 1) USING TTL 7000');
    await table.cql('INSERT INTO $t (id, c) VALUES (1, 1)');
    const read = () => table.rows('a, TTL(a) AS x, TTL(b) AS y, TTL(c) AS z');
    const kept = (a) => [{ a, x: about(3000), y: about(7000), z: null }];
    const all = { table: table.name, all: true, undoable: true };

    const update = await suite.app.job({ ...all, action: 'update', set: 'a = 2, b = 2, c = 2' });
    expect(aboutExpiry(update)).toEqual([]);
    expect(await read()).toEqual(kept(2));
    await undo(suite.app, update);
    expect(await read()).toEqual(kept(1));
    await undo(suite.app, await suite.app.job({ ...all, action: 'delete' }));
    expect(await read()).toEqual(kept(1));
  });

  test('a job warns of an unfrozen collection exactly where the server hides its expiry', async () => {
    const table = await suite.table('id int PRIMARY KEY, n int, tags set<int>');
    await table.cql('INSERT INTO $t (id, tags) VALUES (1, {1}) USING TTL 5000');
    const warned = readsUnfrozen ? [] : [expect.stringMatching(/expiry of tags.*permanent/)];
    const plan = async (request) =>
      (await suite.app.request('POST', '/plans', { table: table.name, all: true, ...request }))
        .body;

    for (const [request, expected] of [
      [{ action: 'update', set: 'tags = tags + {2}' }, warned],
      [{ action: 'update', set: 'n = 1' }, warned],
      [{ action: 'update', set: 'tags = {2}', ttl: 60, undoable: true }, warned],
      [{ action: 'delete', columns: ['tags'], undoable: true }, warned],
      [{ action: 'update', set: 'tags = {2}', ttl: 60 }, []],
      [{ action: 'delete' }, []],
    ])
      expect(aboutExpiry(await plan(request)), JSON.stringify(request)).toEqual(expected);

    const job = await suite.app.job({
      action: 'delete',
      table: table.name,
      all: true,
      undoable: true,
    });
    expect(aboutExpiry(job)).toEqual(warned);
    expect(aboutExpiry(await undo(suite.app, job))).toEqual(warned);
    expect(await table.rows('tags')).toEqual([{ tags: [1] }]);
  });

  test('ttl() of an unfrozen collection is answered, or else refused at once', async () => {
    const table = await suite.table('id int PRIMARY KEY, n int, tags set<int>');
    await table.cql('INSERT INTO $t (id, tags) VALUES (1, {1}) USING TTL 5000');
    for (const [field, request] of [
      ['where', { action: 'count', where: 'ttl(tags) > 100' }],
      ['set', { action: 'update', all: true, set: 'n = ttl(tags)' }],
    ]) {
      const path = '/jobs?wait=100';
      const { body } = await suite.app.request('POST', path, { table: table.name, ...request });
      expect(body).toMatchObject(
        readsUnfrozen
          ? { state: 'succeeded', counts: { matched: 1 } }
          : { code: 'unsupported', detail: expect.stringMatching(`${field}.*report ttl.tags`) },
      );
    }
  });

  test.runIf(dialect === 'cassandra').each([
    ['takes', false],
    ['refuses', true],
  ])('frozen columns are updated and restored where TTL() %s a list', async (_, refuses) => {
    // Cassandra 3.11.13 and 4.0.4 refuse every collection, and take a frozen user type.
    const { env } = await startRelayNode((frame) =>
      refuses && frame[4] === 0x09 && /TTL\((tokens|"list")\)/.test(frame.toString())
        ? errorAnswer(0x2200, 'Cannot use selection function ttl on collections')
        : undefined,
    );
    const app = await startApp({ env });
    onTestFinished(() => app.stop());
    await suite.keyspace.cql('CREATE TYPE IF NOT EXISTS $ks.point (x int)');
    const table = await suite.table('id int PRIMARY KEY, list frozen<list<int>>, at frozen<point>');
    await table.cql('INSERT INTO $t (id, list) VALUES (1, [1]) USING TTL 3000');
    await table.cql('INSERT INTO $t (id, at) VALUES (1, {x: 1}) USING TTL 7000');
    const read = () => table.rows('list, TTL(list) AS x, TTL(at) AS y');
    const kept = [{ list: [1, 2], x: about(refuses ? 7000 : 3000), y: about(7000) }];
    const warned = refuses ? [expect.stringMatching(/expiry of list, so.*permanent/)] : [];
    const all = { table: table.name, all: true };

    const update = await app.job({ ...all, action: 'update', set: 'list = list + [2], at = at' });
    expect(aboutExpiry(update)).toEqual(warned);
    expect(await read()).toEqual(kept);

    const job = await app.job({ ...all, action: 'delete', undoable: true });
    expect(aboutExpiry(job)).toEqual(warned);
    expect(await read()).toEqual([]);
    expect(aboutExpiry(await undo(app, job))).toEqual(warned);
    expect(await read()).toEqual(kept);
  });
});

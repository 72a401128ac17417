import { beforeAll, describe, expect, test } from 'vitest';
import { stringifyJson } from '../../src/contract/json.js';
import { useDeployment } from '../support/deployment.js';
import { DIALECTS } from '../support/dialects.js';
import { EVERY_TYPE_COLUMNS, EVERY_TYPE_DDL, EVERY_TYPE_ROWS } from '../support/server-types.js';
import { ownAccount } from '../support/cassandra.js';

const NAMES = EVERY_TYPE_COLUMNS.map(({ name }) => name);
const isUnfrozen = ({ type }) => /^(list<|set<|map<|settings)/.test(type);
const KEYABLE = EVERY_TYPE_COLUMNS.filter((c) => !isUnfrozen(c) && c.type !== 'duration');

// Cosmos DB does not list all of these types.
describe.skipIf(ownAccount).each(DIALECTS)('values at their edges in the %s dialect', (name) => {
  const site = useDeployment(name);
  const run = (request) => site.run(stringifyJson(request));
  let table, copy;

  /** The server's own rendering, which no codec of ours or of the driver's touches. */
  async function rendered(from, columns = ['id', ...NAMES]) {
    const selectors = columns.map((column) =>
      /^c_(timestamp|date|time)$/.test(column)
        ? `${column.slice(2)}AsBlob(${column}) AS ${column}`
        : column,
    );
    const rows = await site.cql(`SELECT JSON ${selectors.join()} FROM ${from}`);
    return rows.map((row) => row['[json]']).sort();
  }

  beforeAll(async () => {
    for (const statement of EVERY_TYPE_DDL) await site.cql(statement);
    for (const { insert } of EVERY_TYPE_ROWS) await site.cql(insert);
    table = `${site.keyspace.name}.every_type`;
    copy = await site.createTable(EVERY_TYPE_DDL.at(-1)!.replace(/^[^(]*/, ''));
  });

  test('rows that CQL wrote are answered in their JSON forms', async () => {
    const { body } = await site.app.request('GET', `/tables/${table}/rows`);
    expect(body.items.sort((a, b) => a.id - b.id)).toEqual(EVERY_TYPE_ROWS.map(({ json }) => json));
  });

  test('an upsert writes what the CQL literals do, and an undo brings it back', async () => {
    await run({ action: 'upsert', table: copy, rows: EVERY_TYPE_ROWS.map(({ json }) => json) });
    expect(await rendered(copy)).toEqual(await rendered(table));

    const job = await run({ action: 'delete', table: copy, all: true, undoable: true });
    expect(await rendered(copy)).toEqual([]);
    await site.control(job, 'undo');
    expect(await rendered(copy)).toEqual(await rendered(table));
  });

  test('set writes from parameters what the CQL literals do', async () => {
    const set = NAMES.map((column) => `${column} = :${column}`).join(', ');
    for (const { json } of EVERY_TYPE_ROWS) {
      await site.cql(`DELETE FROM ${copy} WHERE id = ${json.id}`);
      await site.cql(`INSERT INTO ${copy} (id, c_int, c_list) VALUES (${json.id}, 5, [5])`);
      await run({ action: 'update', table: copy, where: 'id = :id', set, params: json });
    }
    expect(await rendered(copy)).toEqual(await rendered(table));
  });

  test('a filter finds each value in its own row alone, pushed or not', async () => {
    const plan = async (request) =>
      (await site.app.request('POST', '/plans', stringifyJson(request))).body;
    for (const { json } of EVERY_TYPE_ROWS.slice(0, -1)) {
      const given = NAMES.filter((column) => json[column] !== null);
      const params = Object.fromEntries(given.map((column) => [column, json[column]]));
      for (const word of [' AND ', ' OR ']) {
        const where = given.map((column) => `${column} = :${column}`).join(word);
        const { sample, detail } = await plan({ action: 'delete', table, where, params });
        expect(sample, detail).toEqual([{ before: json, after: null }]);
      }
    }
  });

  test.each(['partition', 'clustering'])('every type works in a %s key', async (part) => {
    const columns = KEYABLE.map(({ name }) => name);
    const key = part === 'partition' ? `(${columns.join()}), id` : `id, ${columns.join()}`;
    const keyed = await site.createTable(
      `(id int, n int, ${KEYABLE.map((c) => `${c.name} ${c.type}`).join()}, PRIMARY KEY (${key}))`,
    );
    const rows = EVERY_TYPE_ROWS.map((_, id) => {
      const edges = KEYABLE.map(({ edges }) => edges[id % edges.length]!);
      const json = { id, ...Object.fromEntries(edges.map(([value], at) => [columns[at], value])) };
      return { json, literals: [id, ...edges.map(([, cql]) => cql)].join() };
    });
    for (const { literals } of rows)
      await site.cql(`INSERT INTO ${keyed} (id, ${columns.join()}, n) VALUES (${literals}, 0)`);
    const keys = rows.map(({ json }) => json);
    const values = async () => (await site.cql(`SELECT n FROM ${keyed}`)).map(({ n }) => n);

    await run({ action: 'upsert', table: keyed, rows: keys.map((row) => ({ ...row, n: 1 })) });
    await run({ action: 'update', table: keyed, rows: keys, set: 'n = n + 10' });
    await run({ action: 'update', table: keyed, all: true, set: 'n = n + 100' });
    expect(await values()).toEqual(rows.map(() => 111));

    const where = ['id', ...columns].map((column) => `${column} = :${column}`).join(' AND ');
    await run({ action: 'delete', table: keyed, where, params: keys[0] });
    expect(await values()).toHaveLength(rows.length - 1);
    await run({ action: 'delete', table: keyed, where: 'n = 111' });
    expect(await values()).toEqual([]);
  });

  test('numbers in a request keep every digit, also in a job that waits for approval', async () => {
    const row = `{"id": 50, "c_bigint": 9007199254740993, "c_decimal": 1e3, "c_float": 0.1}`;
    const neighbour = `{"id": 51, "c_bigint": 9007199254740992}`;
    await site.run(`{"action": "upsert", "table": "${copy}", "rows": [${row}, ${neighbour}]}`);

    const params = `{"big":9007199254740993,"exact":0.10000000000000000000010}`;
    const job = await site.app.job(
      `{"action": "update", "table": "${copy}", "approval": true, "params": ${params},
        "where": "id >= 50 AND c_bigint = :big", "set": "c_decimal = c_decimal + :exact"}`,
    );
    expect(String((await site.app.request('GET', `/jobs/${job.id}`)).bytes)).toContain(params);
    await site.control(job, 'approve');
    expect(await rendered(`${copy} WHERE id IN (50, 51)`, ['id', 'c_decimal', 'c_float'])).toEqual([
      '{"id": 50, "c_decimal": 1000.10000000000000000000010, "c_float": 0.1}',
      '{"id": 51, "c_decimal": null, "c_float": null}',
    ]);
  });

  test('a zero-length number is not null, and stays zero-length in a key', async () => {
    const empties = await site.createTable('(p int, c int, n int, PRIMARY KEY (p, c))');
    const insert = (values) => site.cql(`INSERT INTO ${empties} (p, c, n) VALUES (${values})`);
    await insert('1, blobAsInt(0x), blobAsInt(0x)');
    await insert('1, 1, null');
    await insert('1, 2, 7');
    for (const pushdown of [true, false]) {
      for (const where of ['n < 0', 'c < 0']) {
        const job = await run({ action: 'count', table: empties, where, optimize: { pushdown } });
        expect(job.counts.matched, where).toBe(1);
      }
    }
    await run({ action: 'delete', table: empties, where: 'n IS NOT NULL' });
    expect(await rendered(empties, ['c'])).toEqual(['{"c": 1}']);
  });
});

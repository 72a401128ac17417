import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { ERRORS } from '../../src/contract/errors.js';
import { startApp } from '../support/app.js';
import { cassandraPort } from '../support/cassandra.js';
import { EVENTUALLY, useSuite } from '../support/suite.js';
import { startTcpProxy } from '../support/tcp-proxy.js';

describe('the HTTP API', () => {
  const suite = useSuite('cassandra');
  let table;
  beforeAll(async () => {
    table = await suite.numbers(25);
  });
  const get = async (path) => (await suite.app.request('GET', path)).body;

  async function pages(path) {
    const items = [];
    for (let next = ''; next !== null;) {
      const page = await get(next ? `${path}&cursor=${next}` : path);
      items.push(...page.items);
      next = page.next;
    }
    return items;
  }

  test.each([
    [{ all: true, dryrun: true }, 400, 'invalid_request', 'dryrun', 'did you mean dryRun?'],
    [
      { all: true, throughput: { lane: 2 } },
      400,
      'invalid_request',
      'throughput.lane',
      'did you mean lanes?',
    ],
    [{}, 400, 'invalid_request', 'where', 'say which rows'],
    [{ all: false }, 400, 'invalid_request', 'where', 'say which rows'],
    [{ where: ' ' }, 400, 'invalid_request', 'where', 'empty'],
    [{ where: null }, 400, 'invalid_request', 'where', 'string'],
    [{ all: true, where: 'n = 1' }, 400, 'invalid_request', 'all', 'excludes'],
    [{ all: true, columns: [] }, 400, 'invalid_request', 'columns', 'empty'],
    [{ all: true, columns: ['id'] }, 400, 'invalid_request', 'columns[0]', 'primary key'],
    [{ all: true, columns: ['nte'] }, 400, 'unknown_column', 'columns[0]', '"note"'],
    [{ all: true, ttl: 5 }, 400, 'invalid_request', 'ttl', 'does not apply to delete'],
    [{ all: true, dryRun: 'true' }, 400, 'invalid_request', 'dryRun', 'boolean'],
    [{ all: true, maxDuration: '2 hours' }, 400, 'invalid_request', 'maxDuration', '45m'],
    [{ where: 'n < < 3' }, 400, 'invalid_expression', 'where', '5'],
    [{ where: "n = 'x'" }, 400, 'invalid_expression', 'where', 'int'],
    [{ where: 'nn = 1' }, 400, 'unknown_column', 'where', 'nn'],
    [{ rows: [{ id: 1 }, { n: 2 }] }, 400, 'invalid_rows', 'rows[1].id', 'missing'],
    [{ rows: [{ id: null }] }, 400, 'invalid_rows', 'rows[0].id', 'null'],
    [
      {
        action: 'upsert',
        rows: [
          { id: 1, n: 0 },
          { id: 2, n: 1.5 },
        ],
      },
      400,
      'invalid_rows',
      'rows[1].n',
      '1.5',
    ],
    [
      { action: 'upsert', rows: [{ id: 1, m: 0 }] },
      400,
      'unknown_column',
      'rows[0].m',
      'no column',
    ],
    [{ action: 'update', all: true }, 400, 'invalid_request', 'set', 'needs set'],
    [{ file: 'absent.csv' }, 400, 'invalid_request', 'file', 'no file'],
    [{ all: true, table: undefined }, 400, 'invalid_request', 'table', 'required'],
    [{ all: true, table: 'books' }, 400, 'invalid_request', 'table', 'keyspace.table'],
    [{ all: true, table: 'no_such.table' }, 404, 'table_not_found', 'table', 'no table'],
    [{ all: true, table: 'system_auth.roles' }, 403, 'table_not_allowed', 'table', 'system'],
    [{ all: true, table: 'SYSTEM.local' }, 403, 'table_not_allowed', 'table', 'system'],
  ])(
    'refuses %j, making no job and writing nothing',
    async (fields, status, code, path, message) => {
      for (const route of ['/jobs?wait=10', '/plans']) {
        const answer = await suite.app.request('POST', route, {
          action: 'delete',
          table: table.name,
          ...fields,
        });
        expect(answer.headers.get('content-type')).toBe('application/problem+json');
        expect(answer).toMatchObject({ status, body: { status, code } });
        expect(answer.body.errors[0]).toEqual({ path, message: expect.stringContaining(message) });
      }
      expect((await get('/jobs')).items).toHaveLength(1);
      expect(await table.rows()).toEqual(table.initial);
    },
  );

  test('refuses a body that is not one JSON object, and a query that it does not know', async () => {
    const good = JSON.stringify({ action: 'delete', table: table.name, all: true });
    const codeOf = async (path, body, headers?) =>
      (await suite.app.request('POST', path, body, headers)).body.code;
    expect(await codeOf('/jobs', good.slice(0, -1))).toBe('invalid_json');
    expect(await codeOf('/jobs', good.replace('{', '{"dryRun":true,"dryRun":false,'))).toBe(
      'invalid_json',
    );
    expect(await codeOf('/jobs', `[${good}]`)).toBe('invalid_request');
    expect(await codeOf('/jobs', good, { 'content-type': 'text/plain' })).toBe(
      'unsupported_media_type',
    );
    expect(await codeOf('/jobs', good, { origin: 'https://example.com' })).toBe('foreign_origin');
    expect(await codeOf('/jobs?dryRun=true', good)).toBe('invalid_request');
    expect(await codeOf('/jobs?wait=soon', good)).toBe('invalid_request');
    expect(await codeOf('/jobs', good + ' '.repeat(32 * 2 ** 20))).toBe('too_large');
    expect((await get('/jobs/..%2Fkeys')).code).toBe('not_found');
    expect((await get('/jobs?cursor=x')).code).toBe('invalid_request');
    expect(await table.rows()).toEqual(table.initial);
  });

  test('answers 202 with a location, also to an idempotent repeat in another key order', async () => {
    const send = (body) => suite.app.request('POST', '/jobs', body, { 'idempotency-key': 'k' });
    const first = await send({
      action: 'count',
      table: table.name,
      rows: [{ id: 1 }, { id: 1 }, { id: 99 }],
    });
    expect([first.status, first.headers.get('location'), first.headers.get('retry-after')]).toEqual(
      [202, `/api/jobs/${first.body.id}`, '1'],
    );
    const done = await get(`/jobs/${first.body.id}?wait=60`);
    expect([done.request, done.counts.matched]).toEqual([
      { action: 'count', table: table.name },
      1,
    ]);
    const repeat = await send({
      rows: [{ id: 1 }, { id: 1 }, { id: 99 }],
      table: table.name,
      action: 'count',
    });
    expect([repeat.status, repeat.body.id]).toEqual([202, first.body.id]);
  });

  test('lists jobs newest first, by state and table, page by page', async () => {
    const other = await suite.numbers(1);
    const ids = [];
    for (let at = 0; at < 5; at++)
      ids.unshift(
        (await suite.app.job({ action: 'delete', table: other.name, all: true, maxRows: 0 })).id,
      );
    expect(
      (await pages(`/jobs?limit=2&state=failed&table=${other.name}`)).map(({ id }) => id),
    ).toEqual(ids);
    expect(await pages(`/jobs?limit=4&table=${other.name}`)).toHaveLength(6);
  });

  test('describes tables, and pages through their rows', async () => {
    expect((await get('/tables')).items).toContain(table.name);
    expect(await get(`/tables/${table.name.toUpperCase()}`)).toEqual({
      name: table.name,
      partitionKey: ['id'],
      clusteringKey: [],
      columns: [
        ['id', 'int'],
        ['n', 'int'],
        ['note', 'text'],
      ].map(([name, type]) => ({ name, type, static: false })),
      defaultTtl: 0,
    });
    const ids = async (query) =>
      (await pages(`/tables/${table.name}/rows?${query}`)).sort((a, b) => a.id - b.id);
    expect(await ids('limit=4')).toEqual(table.initial);
    expect(await ids(`limit=2&columns=id&where=${encodeURIComponent('n % 5 = 0')}`)).toEqual(
      [0, 5, 10, 15, 20].map((id) => ({ id })),
    );
    expect(await ids('limit=2&columns=id&where=id in (1, 2, 3, 77)')).toEqual(
      [1, 2, 3].map((id) => ({ id })),
    );
    expect((await get(`/tables/${table.name}/rows?limit=1001`)).code).toBe('invalid_request');
  });

  test('touches only the tables in RINGSWEEP_TABLES', async () => {
    const { cql, name } = suite.keyspace;
    await cql('CREATE TABLE $ks."T0" (id int PRIMARY KEY)');
    const app = await startApp({ env: { RINGSWEEP_TABLES: `${table.name}, elsewhere.*` } });
    expect((await app.request('GET', '/tables')).body.items).toEqual([table.name]);
    for (const refused of [`${name}.t1`, `${name}.T0`, `${name}.absent`]) {
      expect((await app.job({ action: 'delete', table: refused, all: true })).code).toBe(
        'table_not_allowed',
      );
    }
    expect((await app.job({ action: 'count', table: table.name })).counts.matched).toBe(25);
    await app.stop();
  });

  test('answers 503 while the database is down, and recovers by itself', async () => {
    const proxy = await startTcpProxy(cassandraPort());
    await proxy.down(true);
    const app = await startApp({ env: proxy.env });
    const count = () => app.job({ action: 'count', table: table.name });
    for (const round of [1, 2]) {
      expect(await count()).toMatchObject({ status: 503, code: 'database_unavailable' });
      expect(await app.request('GET', '/health')).toMatchObject({
        status: 503,
        body: { database: { ok: false }, store: { ok: true } },
      });
      await proxy.down(false);
      await expect
        .poll(async () => (await app.request('GET', '/health')).status, EVENTUALLY)
        .toBe(200);
      expect((await count()).counts.matched).toBe(25);
      expect((await app.request('GET', '/jobs')).body.items).toHaveLength(round);
      await proxy.down(true);
    }
    await app.stop();
  });
});

test('the manual lists every error code with its status', () => {
  const page = readFileSync(new URL('../../docs/troubleshooting.md', import.meta.url), 'utf8');
  const listed = [...page.matchAll(/^\| `(\w+)` +\| (\d{3}) /gm)].map(([, code, status]) => [
    code,
    Number(status),
  ]);
  expect(listed).toEqual(Object.entries(ERRORS).map(([code, [status]]) => [code, status]));
});

import { build } from 'esbuild';
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  ConnectionError,
  JobFailedError,
  ProblemError,
  RingsweepClient,
} from '../../src/client/client.js';
import { startApp } from '../support/app.js';
import { scratchKeyspace } from '../support/cassandra.js';

const key = 'client-key';
let app, keyspace, table, client;

beforeAll(async () => {
  [app, keyspace] = await Promise.all([
    startApp({ env: { RINGSWEEP_KEY: key } }),
    scratchKeyspace(),
  ]);
  await keyspace.cql(
    'CREATE TABLE $ks.t (id bigint PRIMARY KEY, at timestamp, d double, b blob, m map<bigint, text>, "__proto__" text)',
  );
  table = `${keyspace.name}.t`;
  client = new RingsweepClient({ url: app.url, key });
});
afterAll(() => Promise.all([app?.stop(), keyspace?.drop()]));

/** A client whose requests all arrive, but which loses the first answer to each that matches. */
function forgetful(pattern) {
  const sent = [];
  const lossy = async (url, init) => {
    const request = `${init.method} ${url}`;
    const response = await fetch(url, init);
    const isFirst = !sent.includes(request);
    sent.push(request);
    if (isFirst && pattern.test(request)) throw new TypeError('fetch failed');
    return response;
  };
  return { sent, client: new RingsweepClient({ url: app.url, key, fetch: lossy }) };
}

async function all(pieces) {
  const found = [];
  for await (const piece of pieces) found.push(piece);
  return found;
}

test('bigint, Date, NaN, bytes, Map and a column named __proto__ arrive exactly', async () => {
  const [id, at] = [2n ** 63n - 1n, new Date('2026-02-03T04:05:06.789Z')];
  const row = {
    id,
    at,
    d: NaN,
    b: Buffer.from([0, 255]),
    m: new Map([[id, 'x']]),
    ['__proto__']: 'p',
  };
  await client.run({ action: 'upsert', table, rows: [row, { id: id - 1n, at }] });
  const { counts } = await client.run({
    action: 'count',
    table,
    where: 'id = :id AND at = :at',
    params: { id, at },
  });
  expect(counts.matched).toBe(1);
  const { items } = await client.rows(table, { where: `id = ${id}` });
  expect(items).toEqual([
    {
      id: String(id),
      at: at.toISOString(),
      d: 'NaN',
      b: '0x00ff',
      m: { [String(id)]: 'x' },
      ['__proto__']: 'p',
    },
  ]);
});

test('hazard: an invalid Date is refused, where JSON would make it a null that clears the cell', async () => {
  const rows = [{ id: 1, at: new Date('never') }];
  await expect(client.submit({ action: 'upsert', table, rows })).rejects.toThrow('rows[0].at');
});

test('a submit or an undo whose answer is lost makes one job', async () => {
  await client.run({ action: 'upsert', table, rows: [{ id: 2, d: 1 }] });
  const before = (await client.jobs()).items.length;
  const lossy = forgetful(/^POST/).client;
  const job = await lossy.run({
    action: 'update',
    table,
    where: 'id = 2',
    set: 'd = d + 1',
    undoable: true,
  });
  expect(await keyspace.cql('SELECT d FROM $ks.t WHERE id = 2')).toMatchObject([{ d: 2 }]);
  await client.wait((await lossy.undo(job.id)).id);
  expect(await keyspace.cql('SELECT d FROM $ks.t WHERE id = 2')).toMatchObject([{ d: 1 }]);
  expect((await client.jobs()).items).toHaveLength(before + 2);
});

test('a control whose answer is lost is not sent again, and watch ends with the job at rest', async () => {
  const { id } = await client.run({ action: 'upsert', table, rows: [{ id: 3 }], approval: true });
  const lossy = forgetful(/approve/);
  await expect(lossy.client.approve(id)).rejects.toBeInstanceOf(ConnectionError);
  expect(lossy.sent).toHaveLength(1);
  expect((await all(client.watch(id))).at(-1)).toMatchObject({ state: 'succeeded' });
});

test('a file goes up and down in pieces intact, though every first answer is lost', async () => {
  const content = randomBytes(2500);
  const lossy = forgetful(/files\//).client;
  const name = 'a b/ü?#%.bin';
  expect(await lossy.upload(name, new Blob([content]), { pieceBytes: 1000 })).toMatchObject({
    name,
    bytes: 2500,
  });
  const pieces = await all(lossy.download(name, { pieceBytes: 1000 }));
  expect(pieces).toHaveLength(3);
  expect(Buffer.concat(pieces)).toEqual(content);
  await lossy.deleteFile(name);
  await expect(client.deleteFile(name)).rejects.toMatchObject({ code: 'not_found' });

  await client.upload('empty', '');
  expect(await all(client.download('empty'))).toEqual([]);
});

test('hazard: an upload that breaks off leaves no half of a file for a job to read', async () => {
  async function* broken() {
    yield randomBytes(30);
    throw new Error('the disk failed');
  }
  await expect(client.upload('half.csv', broken(), { pieceBytes: 10 })).rejects.toThrow(
    'the disk failed',
  );
  expect((await client.files({ prefix: 'half' })).items).toEqual([]);
});

test('hazard: a file name cannot reach another route', async () => {
  const { id } = await client.run({ action: 'count', table });
  await expect(client.deleteFile(`../jobs/${id}`)).rejects.toBeInstanceOf(TypeError);
  expect((await client.job(id)).id).toBe(id);
});

test('errors carry the problem document, and a failed run its job', async () => {
  const refused = await client
    .plan({ action: 'count', table, where: 'idd = 1' })
    .catch((error) => error);
  expect(refused).toBeInstanceOf(ProblemError);
  expect(refused).toMatchObject({ status: 400, problem: { errors: [{ path: 'where' }] } });
  await client.run({ action: 'upsert', table, rows: [{ id: 4 }] });
  const failed = await client
    .run({ action: 'delete', table, all: true, maxRows: 0 })
    .catch((error) => error);
  expect(failed).toBeInstanceOf(JobFailedError);
  expect(failed).toMatchObject({ code: 'too_many_rows', job: { state: 'failed' } });
});

test('an aborted wait leaves the job running, to be paused, given a budget and resumed', async () => {
  const rows = Array.from({ length: 300 }, (_, at) => ({ id: 100 + at }));
  const { id } = await client.submit({
    action: 'upsert',
    table,
    rows,
    throughput: { rowsPerSecond: 2 },
  });
  const signal = AbortSignal.timeout(100);
  await expect(client.wait(id, { signal })).rejects.toMatchObject({ name: 'TimeoutError' });
  await client.pause(id);
  expect((await client.wait(id)).state).toBe('paused');
  await client.setThroughput(id, {});
  await client.resume(id);
  expect(await client.wait(id)).toMatchObject({ state: 'succeeded', counts: { written: 300 } });
});

test('the address may lack /api and hold the key', async () => {
  const url = `${app.url.replace(/api$/, '')}?code=${key}`;
  expect(await new RingsweepClient({ url }).health()).toMatchObject({ ok: true });
});

test('the client bundles for a browser, with no dependency', async () => {
  const entryPoints = ['src/client/client.ts'];
  const { metafile } = await build({
    entryPoints,
    bundle: true,
    platform: 'browser',
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith('src/'))).toEqual([]);
});

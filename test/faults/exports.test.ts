import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { upTo } from '../../src/concurrency/up-to.js';
import { exportedDocument } from '../../src/operations/export/exported-files.js';
import { listAll } from '../../src/store/store.js';
import { scratchKeyspace } from '../support/cassandra.js';
import { createInstance } from '../support/instance.js';
import { scratchFolder } from '../support/scratch-folder.js';

const ROWS = 60;

let keyspace;
let tables = 0;
const instances = [];
beforeAll(async () => void (keyspace = await scratchKeyspace()));
afterAll(async () => {
  await Promise.all(instances.map((instance) => instance.close()));
  await keyspace.drop();
});

function start(folder, options?) {
  instances.push(createInstance(folder, options));
  return instances.at(-1);
}

async function prepare(note = 'old') {
  const folder = await scratchFolder();
  const table = `${keyspace.name}.t${tables++}`;
  await keyspace.cql(`CREATE TABLE ${table} (id int PRIMARY KEY, note text)`);
  const app = start(folder);
  const fill = (text) =>
    app.run({ action: 'upsert', table, rows: upTo(ROWS).map((id) => ({ id, note: text })) });
  await fill(note);
  return { folder, table, app, fill };
}

/** Every file in the store, after checking that the job lists exactly those. */
async function readExport(store, id) {
  const found = [];
  for await (const { name, size, etag } of listAll(store.files, '')) {
    const lines = (await store.files.read(name)).data.toString().split('\r\n').slice(0, -1);
    expect(lines.shift()).toBe('id,note');
    found.push({ name, size, etag, lines });
  }
  expect((await exportedDocument(store, id).require()).files).toEqual(
    found.map(({ name, size, lines }) => ({ name, bytes: size, rows: lines.length })),
  );
  return found;
}

const listIds = (parts) =>
  parts.flatMap(({ lines }) => lines.map((line) => parseInt(line))).sort((a, b) => a - b);

function createGate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}

/** An instance whose every call to the store waits, from the first that `isLast` picks. */
function startStalling(folder, isLast) {
  const [stalled, continued] = [createGate(), createGate()];
  let isStalled = false;
  function before(call) {
    if (!(isStalled ||= isLast(call))) return undefined;
    stalled.open();
    return continued.opened;
  }
  const instance = start(folder, { before, env: { RINGSWEEP_LEASE_SECONDS: '1' } });
  return { ...instance, stalled: stalled.opened, resume: continued.open };
}

const MOMENTS = Object.entries({
  'creates a part': ({ container, method }) => container === 'files' && method === 'swap',
  'fills a part': ({ container, data }) => container === 'files' && data?.length > 0,
  'stores a manifest': ({ name, method }) => name.includes('/manifests/') && method === 'swap',
});

describe.concurrent.each(MOMENTS)('an instance that stalls as it %s', (_, isLast) => {
  test.each([
    ['other rows', ({ fill }) => fill('newer'), upTo(ROWS)],
    ['no rows', ({ app, table }) => app.run({ action: 'delete', table, all: true }), []],
  ])('changes nothing after another has exported %s', async (_, change, ids) => {
    const scene = await prepare();
    const { folder, table, app } = scene;
    const old = startStalling(folder, isLast);
    const id = await old.submit({ action: 'export', table, throughput: { lanes: 2 } });
    const ended = old.drive(id);
    await old.stalled;
    await change(scene);
    expect((await app.drive(id)).state).toBe('succeeded');
    const parts = await readExport(app.store, id);
    expect(listIds(parts)).toEqual(ids);
    expect(parts.flatMap(({ lines }) => lines).join()).not.toContain('old');

    old.resume();
    await ended;
    expect(await readExport(app.store, id)).toEqual(parts);
  });
});

test.concurrent('a late writer brings back no part of an export that was deleted', async () => {
  const { folder, table, app } = await prepare();
  const old = startStalling(folder, MOMENTS[0][1]);
  const id = await old.submit({ action: 'export', table, output: 'out/' });
  const ended = old.drive(id);
  await old.stalled;
  await app.drive(id);
  await app.store.files.deleteAll('out/');
  old.resume();
  await ended;
  expect((await app.store.files.list('')).entries).toEqual([]);
});

test.each([
  [1, 3],
  [2, 200_000],
])(
  'an export of many activities ends a part only when it is full: %i for notes of %i bytes',
  async (count, bytes) => {
    const { folder, table } = await prepare('x'.repeat(bytes));
    const formats = new Set();
    const before = ({ name, method, data }) =>
      name.includes('/lanes/') && method === 'swap' && formats.add(JSON.parse(data).format);
    const app = start(folder, { before, env: { RINGSWEEP_ACTIVITY_SECONDS: '0.001' } });
    const throughput = { lanes: 1, pageSize: 2, rowsPerSecond: 100 };
    const { id } = await app.run({ action: 'export', table, output: 'out/', throughput });
    const parts = await readExport(app.store, id);
    expect(app.activities.staging).toBeGreaterThan(count);
    expect(parts.map(({ name }) => name)).toEqual(
      upTo(count).map((at) => `out/part-000000-000${at}.csv`),
    );
    expect(listIds(parts)).toEqual(upTo(ROWS));
    // The first release must refuse a lane whose last rows are in no part yet.
    expect([...formats]).toEqual([1, 2]);
  },
);

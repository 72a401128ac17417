import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openFolderStore } from '../../src/store/folder-store.js';
import { SCRATCH } from '../../src/store/object-names.js';
import { probeWrites } from '../../src/store/write-probe.js';
import { freePort } from '../../src/local/ports.js';
import { startApp } from '../support/app.js';
import { scratchFolder } from '../support/scratch-folder.js';

test('trying a write leaves nothing, not even the folder of a new store', async () => {
  const folder = await scratchFolder();
  const { state } = openFolderStore(join(folder, 'new', 'store'));
  await probeWrites(state);
  expect(await readdir(folder)).toEqual([]);
  await state.write('jobs/one', Buffer.of(1));
  await Promise.all([probeWrites(state), probeWrites(state)]);
  expect((await state.list('')).entries.map(({ name }) => name)).toEqual(['jobs/one']);
});

test('health names a store that can be read but not written, until it is mended', async () => {
  const env = { CASSANDRA_HOST: '127.0.0.1', CASSANDRA_PORT: String(await freePort()) };
  const app = await startApp({ env });
  onTestFinished(async () => void (await app.kill()));
  // Permissions would not stop root. A file where the drafts go stops every write, and no read.
  const drafts = join(app.store, 'state', SCRATCH);
  await mkdir(join(app.store, 'state'), { recursive: true });
  await writeFile(drafts, '');
  const health = async () => (await app.request('GET', '/health')).body.store;
  expect((await app.request('GET', '/jobs')).status).toBe(200);
  expect(await health()).toMatchObject({ ok: false, error: { code: 'store_unavailable' } });
  await rm(drafts);
  expect(await health()).toEqual({ ok: true });
});

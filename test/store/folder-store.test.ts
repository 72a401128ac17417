import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, expect, test } from 'vitest';
import { openFolderStore } from '../../src/store/folder-store.js';
import { scratchFolder } from '../support/scratch-folder.js';
import { startWorker } from './start-worker.js';

let folder, env, state, files;
const bytes = (text) => Buffer.from(text);
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const listed = async (container) => (await container.list('')).entries.map(({ name }) => name);
const filesOnDisk = () =>
  fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => fs.lstatSync(join(folder, path)).isFile());

beforeEach(async () => {
  folder = join(await scratchFolder(), 'store');
  env = { RINGSWEEP_STORE: folder };
  ({ state, files } = openFolderStore(folder));
});

test('reading creates nothing', async () => {
  await Promise.all([state.read('a'), state.list(''), state.delete('a'), files.deleteAll('a/')]);
  expect(fs.existsSync(folder)).toBe(false);
});

test('files are plain files that other tools read, add and replace', async () => {
  const etag = await files.write('out/a.csv', bytes('ours'));
  expect(fs.readFileSync(join(folder, 'files/out/a.csv'), 'utf8')).toBe('ours');
  fs.writeFileSync(join(folder, 'files/in.csv'), 'theirs');
  fs.writeFileSync(join(folder, 'files/out/a.csv'), 'OURS');
  expect(await listed(files)).toEqual(['in.csv', 'out/a.csv']);
  expect((await files.read('in.csv')).data).toEqual(bytes('theirs'));
  await failsWith(files.read('out/a.csv', { etag }), 'file_changed');
});

test('a folder goes away with its last file', async () => {
  for (const name of ['a/b/c/1', 'a/b/2', 'd/e/3']) await files.write(name, bytes(''));
  await files.delete('a/b/c/1');
  expect(fs.readdirSync(join(folder, 'files/a/b'))).toEqual(['2']);
  await files.deleteAll('a/b/');
  await files.delete('d/e/3');
  expect(fs.readdirSync(join(folder, 'files'))).toEqual(['.ringsweep-tmp']);
  expect(filesOnDisk()).toEqual([]);
});

test('a name cannot be both a file and a folder', async () => {
  await files.write('a/b', bytes('kept'));
  for (const name of ['a', 'a/b/c', 'a/b/c/d']) {
    await failsWith(files.write(name, bytes('x')), 'file_conflict');
    await failsWith(files.swap(name, bytes('x'), null), 'file_conflict');
    await failsWith(files.append(name, bytes('x'), 0), 'file_conflict');
    expect([await files.read(name), await files.delete(name)]).toEqual([undefined, false]);
  }
  expect(filesOnDisk()).toEqual([join('files/a/b')]);
});

test('symbolic links are followed inside the store and never out of it', async () => {
  await files.write('real', bytes('inside'));
  const outside = join(folder, 'files-beside');
  fs.mkdirSync(outside);
  fs.writeFileSync(join(outside, 'file'), 'outside');
  const links = { alias: 'real', dir: outside, file: join(outside, 'file'), loop: 'loop' };
  for (const [name, target] of Object.entries({ ...links, dangling: join(outside, 'none') })) {
    fs.symlinkSync(target, join(folder, 'files', name));
  }
  for (const name of ['file', 'dir/file', 'dir/new/file']) {
    await failsWith(files.read(name), 'invalid_request');
    await failsWith(files.write(name, bytes('x')), 'invalid_request');
    await failsWith(files.delete(name), 'invalid_request');
  }
  await failsWith(files.list('dir/'), 'invalid_request');
  await failsWith(files.deleteAll('dir/'), 'invalid_request');
  await failsWith(files.write('dangling/file', bytes('x')), 'file_conflict');
  expect(await listed(files)).toEqual(['alias', 'real']);
  expect((await files.read('alias')).data).toEqual(bytes('inside'));
  expect(fs.readdirSync(outside)).toEqual(['file']);
});

test('appending to a large file leaves a hard link to it as it was', async () => {
  const size = 5 * 2 ** 20;
  await files.write('big', Buffer.alloc(size));
  fs.linkSync(join(folder, 'files/big'), join(folder, 'backup'));
  for (let i = 0; i < 4; i++) await files.append('big', bytes(`${i}`), size + i);
  expect((await files.read('big', { start: size })).data).toEqual(bytes('0123'));
  expect(fs.statSync(join(folder, 'backup')).size).toBe(size);
});

test('a deleted file leaves none of its bytes behind, however it was uploaded', async () => {
  const size = 5 * 2 ** 20;
  for (const name of ['a', 'b/c']) {
    await files.write(name, Buffer.alloc(size));
    await files.append(name, bytes('x'), size);
  }
  await files.delete('a');
  await files.deleteAll('b/');
  expect(filesOnDisk()).toEqual([]);
});

test('a killed writer leaves whole objects, and the next one clears its leftovers', async () => {
  for (const delay of [0, 3, 7, 12, 20, 35]) {
    const worker = startWorker(env, 'overwrite', 'object');
    await worker.started;
    await sleep(delay);
    await worker.kill();
    const { data } = await state.read('object');
    expect([2 ** 20, 2 ** 21]).toContain(data.length);
    expect(data.equals(Buffer.alloc(data.length, data[0]))).toBe(true);
    expect(await listed(state)).toEqual(['object']);
  }
  await state.write('object', bytes('next'));
  expect(filesOnDisk()).toEqual([join('state/object')]);
});

test('a process killed with the lock held does not block the others', async () => {
  const etag = await state.write('object', bytes('first'));
  const worker = startWorker(env, 'hold', 'object');
  await worker.started;
  await worker.kill();
  expect(await state.swap('object', bytes('second'), etag)).toBeDefined();
  expect(filesOnDisk()).toEqual([join('state/object')]);
});

test('a process that stalls with the lock held loses it, and cannot commit later', async () => {
  const etag = await state.write('object', bytes('first'));
  const worker = startWorker(env, 'hold', 'object');
  await worker.started;
  await state.swap('object', bytes('second'), etag);
  worker.child.kill('SIGCONT');
  expect(await worker.result()).toBe('ENOENT');
  expect((await state.read('object')).data).toEqual(bytes('second'));
});

test('a folder that cannot be used is an outage that names the setting', async () => {
  fs.writeFileSync(folder, 'a file');
  await expect(state.write('a', bytes(''))).rejects.toMatchObject({
    code: 'store_unavailable',
    message: expect.stringContaining('RINGSWEEP_STORE'),
  });
});

import { randomBytes, randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { readSettings } from '../../src/contract/settings.js';
import { openStore } from '../../src/store/open-store.js';
import { listAll } from '../../src/store/store.js';
import { startAzurite } from '../support/azurite.js';
import { scratchFolder } from '../support/scratch-folder.js';
import { startWorker } from './start-worker.js';

const backends = {
  folder: async () => ({ env: { RINGSWEEP_STORE: await scratchFolder() }, stop() {} }),
  Blob: startAzurite,
};
const bytes = (text) => Buffer.from(text);
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });

describe.each(Object.keys(backends))('the %s store', (kind) => {
  let backend, state, files, at, name;
  const text = async (object, options?) => (await state.read(object, options))?.data.toString();
  async function names(prefix) {
    const found = [];
    for await (const entry of listAll(state, at + prefix)) found.push(entry.name.slice(at.length));
    return found;
  }
  const inProcesses = (...args) =>
    Promise.all([1, 2, 3].map(() => startWorker(backend.env, ...args).result()));

  beforeAll(async () => {
    backend = await backends[kind]();
    ({ state, files } = openStore(readSettings(backend.env), backend.env));
  });
  afterAll(() => backend.stop());
  beforeEach(() => {
    at = `${randomUUID()}/`;
    name = `${at}object`;
  });

  test('is empty before its first write', async () => {
    expect(await files.read(name)).toBeUndefined();
    expect(await files.stat(name)).toBeUndefined();
    expect(await files.delete(name)).toBe(false);
    expect(await files.list('')).toEqual({ entries: [], next: null });
    expect(await files.swap(name, bytes('a'), '"0x1"')).toBeUndefined();
    await files.deleteAll(at);
  });

  test('gives back what was written, with one ETag from every call', async () => {
    const data = randomBytes(300_000);
    const etag = await state.write(name, data);
    const read = await state.read(name);
    expect([read.etag, read.data.equals(data)]).toEqual([etag, true]);
    const entry = await state.stat(name);
    expect(entry).toMatchObject({ name, size: data.length, etag });
    expect(Math.abs(entry.modifiedAt - Date.now())).toBeLessThan(600_000);
    expect(await state.list(at)).toEqual({ entries: [entry], next: null });
    expect(await files.stat(name)).toBeUndefined();
  });

  test('reads byte ranges, cut to the object', async () => {
    await state.write(name, bytes('0123456789'));
    for (const start of [undefined, 0, 3, 9, 10, 11]) {
      for (const end of [undefined, 0, 1, 3, 10, 99, Infinity]) {
        expect(await text(name, { start, end })).toBe('0123456789'.slice(start, end));
      }
    }
    await state.write(name, bytes(''));
    expect([await text(name), await text(name, { start: 0, end: 5 })]).toEqual(['', '']);
  });

  test('refuses a pinned read once the object is another version', async () => {
    const etag = await state.write(name, bytes('same'));
    expect(await text(name, { etag, start: 1 })).toBe('ame');
    await state.write(name, bytes('same'));
    for (const range of [{}, { start: 2, end: 2 }, { start: 50 }]) {
      await failsWith(state.read(name, { etag, ...range }), 'file_changed');
    }
    await state.delete(name);
    expect(await state.read(name, { etag })).toBeUndefined();
  });

  test('never repeats an ETag, even for the same bytes after a delete', async () => {
    const etags = new Set();
    for (let i = 0; i < 60; i++) {
      etags.add(await state.write(name, bytes('same')));
      if (i % 3 === 0) await state.delete(name);
    }
    expect(etags.size).toBe(60);
  });

  test('swaps only from the version named', async () => {
    const first = await state.swap(name, bytes('1'), null);
    expect(await state.swap(name, bytes('x'), null)).toBeUndefined();
    const second = await state.swap(name, bytes('2'), first);
    expect(await state.swap(name, bytes('x'), first)).toBeUndefined();
    expect(await state.read(name)).toEqual({ data: bytes('2'), etag: second });
    expect(await state.delete(name)).toBe(true);
    expect(await state.swap(name, bytes('x'), second)).toBeUndefined();
    expect(await state.stat(name)).toBeUndefined();
  });

  test('lets exactly one of many simultaneous swaps win', async () => {
    let etag = null;
    for (let round = 0; round < 2; round++) {
      const tries = Array.from({ length: 12 }, (_, i) => state.swap(name, bytes(`${i}`), etag));
      const results = await Promise.all(tries);
      expect(results.filter(Boolean)).toHaveLength(1);
      expect(await text(name)).toBe(String(results.findIndex(Boolean)));
      etag = results.find(Boolean);
    }
  });

  test('loses no update among racing processes', async () => {
    const times = kind === 'folder' ? 150 : 20;
    const etags = (await inProcesses('increment', name, times)).flat();
    expect(Number(await text(name))).toBe(3 * times);
    expect(new Set(etags).size).toBe(3 * times);
  });

  test('appends only at the end', async () => {
    await failsWith(state.append(name, bytes('x'), 1), 'file_conflict');
    await state.append(name, bytes('ab'), 0);
    const entry = await state.append(name, bytes('cd'), 2);
    for (const offset of [0, 3, 5]) {
      await expect(state.append(name, bytes('x'), offset)).rejects.toThrow('is 4 bytes long');
    }
    expect(await state.stat(name)).toEqual(entry);
    await state.append(name, bytes(''), 4);
    await state.append(name, bytes('e'), 4);
    expect(await text(name)).toBe('abcde');
  });

  test.each([0, 10, 17 * 2 ** 20])('appends to %i bytes that one write made', async (size) => {
    const pieces = [size, 70_000, 1, 5].map((length) => randomBytes(length));
    await state.write(name, pieces[0]);
    let offset = size;
    for (const piece of pieces.slice(1)) offset = (await state.append(name, piece, offset)).size;
    expect((await state.read(name)).data.equals(Buffer.concat(pieces))).toBe(true);
  });

  test('puts each append of racing processes at its offset', async () => {
    await inProcesses('append', name, 8);
    const offsets = (await text(name)).trimEnd().split('\n').map(Number);
    expect(offsets).toEqual(Array.from({ length: 24 }, (_, i) => i * 10));
  });

  test('keeps writing while other processes empty the same folder', async () => {
    const times = kind === 'folder' ? 100 : 5;
    expect(await inProcesses('churn', at, times)).toEqual([times, times, times]);
    expect(await names('')).toEqual([]);
  });

  test('lists in name order, from any prefix, in pages of any size', async () => {
    const all = ['B', 'a b', 'a-b', 'a.b', 'a/a-', 'a/a/z', 'a/b', 'a0', 'ab/c/d', 'b', 'é/1'];
    for (const each of all.toReversed()) await state.write(at + each, bytes(each));
    const prefixes = all.flatMap((each) => [...each].map((_, i) => each.slice(0, i + 1)));
    const cases = fc.tuple(
      fc.constantFrom('', 'a', 'none/', 'b/', ...prefixes),
      fc.integer({ min: 1, max: 4 }),
    );
    const check = fc.asyncProperty(cases, async ([prefix, limit]) => {
      const found = [];
      let cursor;
      do {
        const page = await state.list(at + prefix, { limit, cursor });
        expect(page.entries.length).toBeLessThanOrEqual(limit);
        found.push(...page.entries.map((entry) => entry.name.slice(at.length)));
        cursor = page.next;
      } while (cursor !== null);
      expect(found).toEqual(all.filter((each) => each.startsWith(prefix)));
    });
    await fc.assert(check, { seed: 5, numRuns: 40, examples: [[['', 1]], [['a', 2]]] });
  });

  test('carries on from a cursor whose object is gone', async () => {
    for (const each of ['a/1', 'b/1', 'c']) await state.write(at + each, bytes(''));
    const { next } = await state.list(at, { limit: 1 });
    await state.deleteAll(`${at}a/`);
    const { entries } = await state.list(at, { cursor: next });
    expect(entries.map((entry) => entry.name)).toEqual([`${at}b/1`, `${at}c`]);
  });

  test('deletes everything under a folder and nothing beside it', async () => {
    for (const each of ['j/1', 'j/2/x', 'j1', 'j2/x']) await state.write(at + each, bytes(''));
    await state.deleteAll(`${at}j/`);
    await state.deleteAll(`${at}j1/`);
    for (const prefix of ['', '/', `${at}j`, `${at}../`]) {
      await failsWith(state.deleteAll(prefix), 'invalid_request');
    }
    expect(await names('')).toEqual(['j1', 'j2/x']);
  });

  test('treats awkward names as plain text', async () => {
    const all = [
      '%2e%2e',
      '%2F',
      ' a ',
      '#?&=+',
      '.hidden',
      '<&>"\'',
      '__proto__',
      'a..b',
      '日本😀',
    ];
    for (const each of all) await state.write(at + each, bytes(each));
    expect(await names('')).toEqual(all.toSorted());
    for (const each of all) expect(await text(at + each)).toBe(each);
  });

  test.each([
    ...['', '.', '..', '../files/x', 'a/../../x', 'a/./b', '/x', 'a//b', 'a/', 'a.', 'a\\b'],
    ...[
      'a\0b',
      'a\nb',
      '\ud800',
      '.ringsweep-tmp/lock',
      'é'.repeat(128),
      'abcd/'.repeat(205) + 'x',
    ],
  ])('refuses bad name %#, whatever the call', async (bad) => {
    const data = bytes('x');
    const calls = { read: [], stat: [], delete: [], write: [data], swap: [data, null] };
    for (const [call, rest] of Object.entries({ ...calls, append: [data, 0] })) {
      await failsWith(state[call](bad, ...rest), 'invalid_request');
    }
    await failsWith(state.list(`${bad}/`), 'invalid_request');
    await failsWith(state.deleteAll(`${bad}/`), 'invalid_request');
  });
});

// A fixture is one dialect's store and tables as a release left them, and what that release then
// made of them. It is kept as <commit>/<dialect>.json.gz.
import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { DialectName } from '../support/dialects.js';
import { scratchFolder } from '../support/scratch-folder.js';
import { createTable, restoreRows, type Keyspace, type SavedRow } from './tables.js';

export interface StoredJob {
  name: string;
  id: string;
  table: string;
  /** As it was submitted, with the table's name as the idempotency key, or as the purge has it. */
  request: object;
  purge?: string;
}

export interface Fixture {
  savedAt: number;
  keyspace: string;
  schema: string;
  tables: Record<string, { id: string; rows: SavedRow[] }>;
  /** Documents are text, and all else is Base64. */
  store: Record<string, { text: string } | { base64: string; etag?: string }>;
  jobs: (StoredJob & { outcome: object })[];
}

const FOLDER = fileURLToPath(new URL('.', import.meta.url));
const locate = (commit: string, dialect: DialectName) => join(FOLDER, commit, `${dialect}.json.gz`);

export async function listReleases() {
  const entries = await readdir(FOLDER, { withFileTypes: true });
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
}

export async function readFixture(commit: string, dialect: DialectName): Promise<Fixture> {
  return JSON.parse(gunzipSync(await readFile(locate(commit, dialect))).toString());
}

export async function writeFixture(commit: string, dialect: DialectName, fixture: Fixture) {
  await mkdir(join(FOLDER, commit), { recursive: true });
  await writeFile(locate(commit, dialect), gzipSync(JSON.stringify(fixture), { level: 9 }));
}

/** Worked out here, not asked of the app: a job that pinned a file must still know it. */
async function computeEtag(path: string) {
  const { ino, size, mtimeNs } = await stat(path, { bigint: true });
  return [ino, size, mtimeNs].map((part) => part.toString(36)).join('-');
}

export async function saveStore(folder: string) {
  const store: Fixture['store'] = {};
  for (const name of (await readdir(folder, { recursive: true })).sort()) {
    const path = join(folder, name);
    if (name.includes('/.') || !(await stat(path)).isFile()) continue;
    const data = await readFile(path);
    const etag = name.startsWith('files/') ? await computeEtag(path) : undefined;
    store[name] =
      !etag && name.endsWith('.json')
        ? { text: data.toString() }
        : { base64: data.toString('base64'), etag };
  }
  return store;
}

/**
 * Rebuilds the tables and the store, and gives the store's folder. Every byte is as the release
 * wrote it, but for these values, which are replaced within the text of its documents:
 *
 * 1. What a job is pinned to: the keyspace's name, the tables' ids, the database's marks and the
 *    ETags of files.
 * 2. The times from which things expire or fall due, which move on as if no time had passed:
 *    `finishedAt`, `keptUntil`, a purge's `through`, and the times in the names under `due/`.
 *
 * Paging states, the times of reads and of a job's creation, and cells' write times all stay.
 */
export async function loadFixture(fixture: Fixture, keyspace: Keyspace, marks: string[]) {
  const elapsed = Date.now() - fixture.savedAt;
  if (elapsed < 0) throw new Error("This machine's clock is behind the fixture's write times.");
  const shift = (time: string) => String(Number(time) + elapsed).padStart(time.length, '0');
  const folder = await scratchFolder();
  async function put(name: string, data: string | Buffer) {
    const path = join(folder, name.replace(/(?<=^state\/due\/)\d+/, shift));
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, data);
    return path;
  }

  const pins = new Map([[fixture.keyspace, keyspace.name]]);
  for (const [table, { id, rows }] of Object.entries(fixture.tables)) {
    pins.set(id, await createTable(keyspace, table, fixture.schema));
    await restoreRows(keyspace, table, rows);
  }
  for (const [name, object] of Object.entries(fixture.store)) {
    if ('text' in object) continue;
    const path = await put(name, Buffer.from(object.base64, 'base64'));
    if (object.etag) pins.set(object.etag, await computeEtag(path));
  }
  for (const [name, object] of Object.entries(fixture.store)) {
    if (!('text' in object)) continue;
    const text = [...pins]
      .reduce((pinned, [old, now]) => pinned.replaceAll(old, now), object.text)
      .replace(/(?<="database":)\[[^\]]*\]/, JSON.stringify(marks))
      .replace(/(?<="(?:finishedAt|keptUntil|through)":)\d+/g, shift);
    await put(name, text);
  }
  return folder;
}

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { locate, statFile, staysInside, unlessMissing } from './folder-paths.js';
import { SCRATCH } from './object-names.js';
import type { Entry, Listing } from './store.js';

export function listFolder(root: string, prefix: string, limit: number, cursor = ''): Listing {
  const after = Buffer.from(cursor, 'base64url').toString();

  function* walk(folder: string, path: string): Generator<Entry> {
    // With its `/`, a folder sorts where Blob Storage puts the names under it.
    const children = (unlessMissing(() => readdirSync(path, { withFileTypes: true })) ?? [])
      .map((child) => ({ child, name: folder + child.name + (child.isDirectory() ? '/' : '') }))
      .filter(({ name }) => name.startsWith(prefix) && name !== `${SCRATCH}/`)
      .filter(({ name }) => name > after || (name.endsWith('/') && after.startsWith(name)))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const { child, name } of children) {
      const childPath = join(path, child.name);
      if (child.isDirectory()) yield* walk(name, childPath);
      else if (!child.isSymbolicLink() || staysInside(root, childPath)) {
        const entry = statFile(name, childPath);
        if (entry) yield entry;
      }
    }
  }

  const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  const entries: Entry[] = [];
  for (const entry of walk(folder, locate(root, folder.slice(0, -1)))) {
    if (entries.length >= limit) {
      return { entries, next: Buffer.from(entries.at(-1)!.name).toString('base64url') };
    }
    entries.push(entry);
  }
  return { entries, next: null };
}

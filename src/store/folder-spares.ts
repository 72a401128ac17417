import fs from 'node:fs';
import { copyFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { unlessMissing } from './folder-paths.js';
import type { Entry } from './store.js';

// An append is atomic because it renames a longer copy over the file. Copying all of a large file
// for each piece would take quadratic time, so the version that an append replaces is kept for a
// moment as a spare, and the next append only brings that up to date.

const WORTH_KEEPING = 4 * 1024 * 1024;
const KEEP_MS = 30_000;

const sparePath = (scratch: string, { etag }: Entry) =>
  join(scratch, `${process.pid}-spare-${etag.slice(1, -1)}`);

/** Makes `draft` a copy of the file at `path`, whose version is `current`. */
export async function copyForAppend(scratch: string, path: string, current: Entry, draft: string) {
  const spare = unlessMissing(() => {
    fs.renameSync(sparePath(scratch, current), draft);
    return fs.lstatSync(draft);
  });
  // A spare with a second link is also somebody else's file.
  if (spare?.isFile() && spare.nlink === 1) {
    const missing = fs.createReadStream(path, { start: spare.size, highWaterMark: 1024 * 1024 });
    await pipeline(missing, fs.createWriteStream(draft, { flags: 'a' }));
  } else {
    fs.rmSync(draft, { force: true });
    await copyFile(path, draft, fs.constants.COPYFILE_FICLONE);
  }
}

/** Keeps the file at `path`, which is about to be replaced by the longer version `next`. */
export function keepSpare(scratch: string, path: string, next: Entry): void {
  if (next.size < WORTH_KEEPING) return;
  const spare = sparePath(scratch, next);
  try {
    fs.linkSync(path, spare);
  } catch {
    return; // Not every file system has hard links.
  }
  setTimeout(() => fs.rm(spare, { force: true }, () => undefined), KEEP_MS).unref();
}

/** Called on every delete, so that a deleted file's bytes do not linger. Spares are only a cache. */
export async function dropSpares(scratch: string): Promise<void> {
  for (const name of fs.readdirSync(scratch)) {
    if (name.includes('-spare-')) await rm(join(scratch, name), { force: true });
  }
}

import fs from 'node:fs';
import { promisify } from 'node:util';
import { changed } from './conflicts.js';
import { toEntry, unlessMissing } from './folder-paths.js';
import type { Entry, ReadOptions } from './store.js';

const read = promisify(fs.read);
const writeFile = promisify(fs.writeFile);
const fsync = promisify(fs.fsync);

/** Up to this size, a call costs less than its trip through the thread pool. */
const SMALL = 64 * 1024;

export async function readRange(name: string, path: string, options: ReadOptions) {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;
  const file = unlessMissing(() => fs.openSync(path, flags));
  if (file === undefined) return undefined;
  try {
    const stats = fs.fstatSync(file, { bigint: true });
    if (!stats.isFile()) return undefined;
    const { size, etag } = toEntry(name, stats);
    if (options.etag !== undefined && options.etag !== etag) throw changed(name);
    const { start = 0, end = size } = options;
    const data = Buffer.allocUnsafe(Math.max(0, Math.min(end, size) - start));
    for (let done = 0; done < data.length;) {
      const length = Math.min(data.length - done, 2 ** 30);
      const count =
        length <= SMALL
          ? fs.readSync(file, data, done, length, start + done)
          : (await read(file, data, done, length, start + done)).bytesRead;
      if (count === 0) throw changed(name);
      done += count;
    }
    // Other tools write in place. A version that we replaced may grow as a spare, which is harmless.
    const touched = fs.fstatSync(file, { bigint: true }).mtimeNs !== stats.mtimeNs;
    if (touched && unlessMissing(() => fs.statSync(path, { bigint: true }))?.ino === stats.ino) {
      throw changed(name);
    }
    return { data, etag };
  } finally {
    fs.closeSync(file);
  }
}

let lastStamp = 0;

/** Adds `data` to a file that no reader can find yet, and flushes it to the disk. */
export async function finishDraft(name: string, path: string, data: Buffer): Promise<Entry> {
  const file = fs.openSync(path, 'a');
  try {
    if (data.length <= SMALL) fs.writeFileSync(file, data);
    else await writeFile(file, data);
    // The kernel's file times tick in milliseconds and inodes are reused, so ETags would repeat.
    const micros = Date.now() * 1000 + Number((process.hrtime.bigint() / 1000n) % 1000n);
    lastStamp = Math.max(lastStamp + 2, micros);
    fs.futimesSync(file, lastStamp / 1e6, lastStamp / 1e6);
    await fsync(file);
    return toEntry(name, fs.fstatSync(file, { bigint: true }));
  } finally {
    fs.closeSync(file);
  }
}

/** Makes a rename survive a power cut. Windows cannot flush a folder. */
export async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = unlessMissing(() => fs.openSync(path, 'r'));
  if (folder === undefined) return;
  try {
    await fsync(folder);
  } finally {
    fs.closeSync(folder);
  }
}

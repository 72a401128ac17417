import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { addAbortSignal } from 'node:stream';
import type { RingsweepClient } from '../client/client.js';
import { CommandError } from './exit.js';
import { interruption } from './interrupt.js';
import { bytes } from './output/amounts.js';
import { showStatus } from './output/terminal.js';
import { newScratch, removeScratch } from './scratch.js';

/** A local file, folder or stdin, that is known to be there. */
export interface Input {
  readonly isFolder: boolean;
  readonly files: readonly { path: string; name: string; size: number }[];
}

export async function findInput(path: string): Promise<Input> {
  if (path === '-') return { isFolder: false, files: [{ path, name: 'stdin', size: 0 }] };
  const found = await stat(path).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    throw new CommandError(
      `There is no file ${path} here. For one in the app's store, add --stored.`,
    );
  });
  if (!found.isDirectory())
    return { isFolder: false, files: [{ path, name: basename(path), size: found.size }] };
  const files = await filesUnder(path, '');
  if (files.length === 0) throw new CommandError(`There are no files in the folder ${path}.`);
  return { isFolder: true, files };
}

/** Leaves out what a job would skip, such as `_SUCCESS` and `.git`. */
async function filesUnder(folder: string, prefix: string): Promise<Input['files']> {
  const files = [];
  for (const name of (await readdir(folder)).filter((one) => !/^[_.]/.test(one))) {
    const path = join(folder, name);
    const found = await stat(path);
    if (found.isDirectory()) files.push(...(await filesUnder(path, `${prefix}${name}/`)));
    else files.push({ path, name: prefix + name, size: found.size });
  }
  return files;
}

/** Gives the request's `file`. */
export async function upload(client: RingsweepClient, { isFolder, files }: Input): Promise<string> {
  const scratch = newScratch();
  const total = files.reduce((sum, { size }) => sum + size, 0);
  const signal = interruption();
  let sent = 0;
  const onProgress = (more: number) =>
    showStatus(`uploading ${bytes(sent + more)}${total > 0 ? ` of ${bytes(total)}` : ''}`);
  try {
    for (const { path, name } of files) {
      // Ctrl-C has to end a read that waits on a pipe, too.
      const content = path === '-' ? addAbortSignal(signal, process.stdin) : createReadStream(path);
      sent += (await client.upload(scratch + name, content, { signal, onProgress })).bytes;
    }
  } catch (error) {
    if (sent > 0) await removeScratch(client, scratch).catch(() => undefined);
    throw error;
  }
  return isFolder ? scratch : scratch + files[0]!.name;
}

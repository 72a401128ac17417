import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { SetupError } from '../../src/local/setup-error.js';

type Run = (command: string, ...flags: string[]) => Promise<unknown>;

/** A peer's folder in the user's cache, which `install` fills the first time. */
export async function cachedPeer(
  name: string,
  install: (folder: string, run: Run) => Promise<void>,
  remedy = 'Mend that, or leave it out with --contenders.',
): Promise<string> {
  const folder = resolve(
    process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
    'ringsweep',
    name,
  );
  const marker = join(folder, 'complete');
  if (existsSync(marker)) return folder;

  console.log(`Fetching ${name} (once) into ${folder}`);
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true });
  await install(folder, (command, ...flags) =>
    promisify(execFile)(command, flags, { cwd: folder }).catch((error: unknown) => {
      const { message, stdout = '' } = error as Error & { stdout?: string };
      throw new SetupError(`${name} could not be fetched: ${message}\n${stdout}${remedy}`);
    }),
  );
  await writeFile(marker, '');
  return folder;
}

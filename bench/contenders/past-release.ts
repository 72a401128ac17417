import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { SetupError } from '../../src/local/setup-error.js';
import { cachedPeer } from './peer-cache.js';

export const LAST_RELEASE = '8d54eb2';

const CHECKOUT = fileURLToPath(new URL('../../../', import.meta.url));

async function resolveCommit(revision: string): Promise<string> {
  const flags = ['rev-parse', '--verify', '--end-of-options', `${revision}^{commit}`];
  const { stdout } = await promisify(execFile)('git', flags, { cwd: CHECKOUT }).catch(() => {
    throw new SetupError(
      `Git finds no commit ${revision} in ${CHECKOUT}. Fetch the history, or give another --commit.`,
    );
  });
  return stdout.trim();
}

/** Builds a commit of this project, with the dependencies that it locked, and gives its folder. */
export async function buildCommit(revision: string): Promise<string> {
  const commit = await resolveCommit(revision);
  return cachedPeer(
    `release-${commit}`,
    async (folder, run) => {
      const archive = join(folder, 'source.tar');
      await run('git', '-C', CHECKOUT, 'archive', `--output=${archive}`, commit);
      await run('tar', '-xf', archive);
      await rm(archive);
      // Its `prepare` script builds it.
      await run('npm', 'ci', '--include=dev', '--no-audit', '--no-fund', '--ignore-scripts=false');
    },
    'Mend that, or give another --commit.',
  );
}

import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder } from '../../src/local/cassandra/jars.js';
import { findJdk, type Jdk } from '../../src/local/cassandra/jdk.js';
import { RELEASES, type Series } from '../../src/local/cassandra/releases.js';
import { SetupError } from '../../src/local/setup-error.js';

/** A JDK that the series runs on: the machine's, or else one that micromamba fetches once. */
export async function provideJdk(series: Series, env = process.env): Promise<Jdk> {
  const { jdks } = RELEASES[series];
  const tools = env.RINGSWEEP_TOOLS || join(cacheFolder(env), 'tools');
  const find = (folders?: string[]) => findJdk(env, folders, jdks).catch(() => undefined);
  const found = (await find()) ?? (await find([tools]));
  if (found) return found;

  const [best] = jdks;
  const create = ['create', '-y', '-q', '-p', join(tools, `jdk${best}`)];
  const source = ['-c', 'conda-forge', '--override-channels', `openjdk=${best}`];
  await promisify(execFile)('micromamba', [...create, ...source], { env }).catch((error) => {
    const reason = error.code === 'ENOENT' ? 'is not on the PATH' : `failed: ${error.stderr}`;
    throw new SetupError(
      `Cassandra ${series} needs JDK ${jdks.join(' or ')}. Install one, or let micromamba fetch it from conda-forge. No such JDK was found, and micromamba ${reason}`,
    );
  });
  return findJdk(env, [tools], jdks);
}

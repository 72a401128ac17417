import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Environment } from '../../contract/settings.js';
import { SetupError } from '../setup-error.js';
import type { Jdk } from './jdk.js';
import { DEFAULT_SERIES, RELEASES, type Series } from './releases.js';

const formatDependency = (artifact: string, version: string) => `
    <dependency>
      <groupId>org.apache.cassandra</groupId>
      <artifactId>${artifact}</artifactId>
      <version>${version}</version>
    </dependency>`;

const formatPom = (
  dependencies: readonly string[],
) => `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>ringsweep</groupId>
  <artifactId>local-cassandra</artifactId>
  <version>1</version>
  <dependencies>${dependencies.join('')}
  </dependencies>
</project>
`;

const MAVEN_ARGUMENTS = [
  '--batch-mode',
  '--strict-checksums',
  'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies',
  '-DincludeScope=runtime',
  '-DoutputDirectory=lib',
];

export function cacheFolder(env: Environment): string {
  const base = env.XDG_CACHE_HOME || env.LOCALAPPDATA || join(homedir(), '.cache');
  return resolve(base, 'ringsweep');
}

/** The folder of Cassandra's jars. Maven fetches them the first time. */
export async function fetchJars(
  jdk: Jdk,
  env: Environment,
  progress: (line: string) => void,
  series: Series = DEFAULT_SERIES,
): Promise<string> {
  const { version } = RELEASES[series];
  const cache = cacheFolder(env);
  const jars = join(cache, `cassandra-${version}`);
  if (existsSync(jars)) return jars;

  progress(`Fetching Apache Cassandra ${version} (about 70 MB, once) into ${jars}`);
  await mkdir(cache, { recursive: true });
  await removeAbandonedFetches(cache);
  const work = await mkdtemp(join(cache, 'fetch-'));
  try {
    // 3.11 loads its Thrift classes even with Thrift off, and does not depend on them.
    const artifacts = ['cassandra-all', ...(series === '3.11' ? ['cassandra-thrift'] : [])];
    const dependencies = artifacts.map((artifact) => formatDependency(artifact, version));
    await writeFile(join(work, 'pom.xml'), formatPom(dependencies));
    // The folder appears whole or not at all, and of two fetches the first to finish wins.
    await runMaven(work, { ...env, JAVA_HOME: jdk.home }, progress);
    await rename(join(work, 'lib'), jars);
  } catch (error) {
    if (!existsSync(jars)) throw error;
  } finally {
    await rm(work, { recursive: true, force: true });
  }
  return jars;
}

/** Ctrl-C leaves a fetch's folder behind. A recent one may be another process's, still at work. */
async function removeAbandonedFetches(cache: string): Promise<void> {
  for (const name of await readdir(cache)) {
    const folder = join(cache, name);
    const changed = (await stat(folder).catch(() => undefined))?.mtimeMs ?? Infinity;
    if (name.startsWith('fetch-') && changed < Date.now() - 86_400_000) {
      await rm(folder, { recursive: true, force: true });
    }
  }
}

async function runMaven(cwd: string, env: Environment, progress: (line: string) => void) {
  // Maven 3.8 does not lock its repository, so two fetches must not share one.
  const flags = [...MAVEN_ARGUMENTS, '-Dmaven.repo.local=repository'];
  const shell = process.platform === 'win32';
  const maven = spawn('mvn', flags, { cwd, env, shell, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [maven.stdout, maven.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (output += text));
  }
  const ticker = setInterval(() => {
    progress(`  ${output.split('Downloaded from').length - 1} files so far`);
  }, 5000);
  const [code] = (await once(maven, 'close')
    .catch(() => ['missing'])
    .finally(() => clearInterval(ticker))) as [number | null | 'missing'];

  if (code === 0) return;
  if (code === 'missing' || output.includes('is not recognized')) {
    throw new SetupError(
      'The local Cassandra is fetched with Maven, and `mvn` is not on the PATH. ' +
        'Install Maven, or set CASSANDRA_HOST to use another database.',
    );
  }
  const reason =
    /BUILD FAILURE[^]*?\[ERROR\] (.+)/.exec(output)?.[1] ?? output.trim().split('\n').at(-1);
  throw new SetupError(
    `Maven could not fetch Cassandra. Check the network and Maven's settings.xml, then try again: ${reason ?? ''}`,
  );
}

import { execFile } from 'node:child_process';
import { readdir, realpath } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { Environment } from '../../contract/settings.js';
import { SetupError } from '../setup-error.js';
import { DEFAULT_SERIES, RELEASES } from './releases.js';

export interface Jdk {
  java: string;
  home: string;
  version: number;
}

const JAVA = process.platform === 'win32' ? 'java.exe' : 'java';

/** Folders that hold one JDK per subfolder, as the usual installers lay them out. */
function usualFolders(env: Environment): string[] {
  const programs = env.ProgramFiles;
  const vendors = ['Eclipse Adoptium', 'Microsoft', 'Java', 'Zulu', 'Amazon Corretto'];
  const personal = [
    '.sdkman/candidates/java',
    '.jdks',
    '.asdf/installs/java',
    '.local/share/mise/installs/java',
    'Library/Java/JavaVirtualMachines',
  ];
  return [
    '/usr/lib/jvm',
    '/usr/lib64/jvm',
    '/usr/java',
    '/opt/java',
    '/Library/Java/JavaVirtualMachines',
    '/opt/homebrew/opt',
    '/usr/local/opt',
    ...personal.map((folder) => join(homedir(), folder)),
    ...(programs ? vendors.map((vendor) => join(programs, vendor)) : []),
  ];
}

async function* candidates(env: Environment, folders: readonly string[]): AsyncGenerator<string> {
  if (env.JAVA_HOME) yield join(env.JAVA_HOME, 'bin', JAVA);
  for (const folder of env.PATH?.split(delimiter) ?? []) if (folder) yield join(folder, JAVA);
  for (const folder of folders) {
    for (const name of await readdir(folder).catch(() => [])) {
      yield join(folder, name, 'bin', JAVA);
      yield join(folder, name, 'Contents/Home/bin', JAVA);
    }
  }
}

async function inspect(java: string): Promise<Jdk | undefined> {
  const flags = ['-XshowSettings:properties', '-version'];
  const answer = await promisify(execFile)(java, flags).catch(() => undefined);
  const version = /java\.specification\.version = (?:1\.)?(\d+)/.exec(answer?.stderr ?? '')?.[1];
  if (!answer || !version) return undefined;
  // A version manager's shim is not inside the JDK that it runs.
  const home = /java\.home = (.+)/.exec(answer.stderr)?.[1] ?? dirname(dirname(java));
  return { java: join(home, 'bin', JAVA), home, version: Number(version) };
}

/** Each release of Cassandra runs on one or two JDKs only, and the default `java` is often newer. */
export async function findJdk(
  env: Environment,
  folders = usualFolders(env),
  wanted: readonly number[] = RELEASES[DEFAULT_SERIES].jdks,
): Promise<Jdk> {
  const tried = new Set<string>();
  const others: Jdk[] = [];
  for await (const candidate of candidates(env, folders)) {
    const path = await realpath(candidate).catch(() => undefined);
    if (!path || tried.has(path)) continue;
    tried.add(path);
    const jdk = await inspect(candidate);
    if (!jdk) continue;
    if (jdk.version === wanted[0]) return jdk;
    others.push(jdk);
  }
  const next = others.find(({ version }) => wanted.includes(version));
  if (next) return next;
  const versions = [...new Set(others.map(({ version }) => version))].join(', ');
  throw new SetupError(
    `The local Cassandra needs JDK ${wanted.join(' or ')}, and ${versions ? `only Java ${versions}` : 'no Java'} ` +
      `was found. Install JDK ${wanted[0]} or point JAVA_HOME at it, or set CASSANDRA_HOST to use another database.`,
  );
}

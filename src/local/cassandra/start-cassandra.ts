import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, LOOPBACK, requireFree } from '../ports.js';
import { SetupError } from '../setup-error.js';
import { configure, type NodeOptions } from './configuration.js';
import { awaitUnclaimed, claim, release } from './folder-claim.js';
import { fetchJars } from './jars.js';
import { findJdk, type Jdk } from './jdk.js';
import { DEFAULT_SERIES, RELEASES } from './releases.js';
import { tieToThisProcess } from './watchdog.js';

/** Ports that are left out are free ones. */
export interface CassandraOptions extends Partial<NodeOptions> {
  folder: string;
  /** Runs the node. A series other than the default needs one that suits it. */
  jdk?: Jdk;
  progress?: (line: string) => void;
}

export interface LocalCassandra {
  address: string;
  port: number;
  storagePort: number;
  pid: number;
  /** The log of this run. */
  logFile: string;
  /** Settles when the process has ended, for whatever reason. */
  exited: Promise<void>;
  /** Flushes everything to disk and stops. */
  stop(): Promise<void>;
  /** Stops at once, as a crash would. */
  kill(): Promise<void>;
}

const START_MS = 180_000;
const STOP_MS = 60_000;
const BUSY_PORT =
  'Stop what uses it, set CASSANDRA_PORT to a free port, or set CASSANDRA_HOST to use a Cassandra that is running.';

/** Runs one Apache Cassandra node on loopback, until it is stopped or this process ends. */
export async function startCassandra(options: CassandraOptions): Promise<LocalCassandra> {
  const { address = LOOPBACK, series = DEFAULT_SERIES, progress = () => undefined } = options;
  if (!/^127(\.\d{1,3}){3}$/.test(address)) {
    throw new SetupError(`The local Cassandra listens on loopback only, not on ${address}.`);
  }
  const folder = resolve(options.folder);
  await awaitUnclaimed(folder);
  for (const port of [options.port, options.storagePort]) {
    if (port) await requireFree(port, BUSY_PORT, address);
  }
  const { version } = RELEASES[series];
  // Maven always runs on the machine's own JDK, which has the machine's certificates.
  const installed = await findJdk(process.env);
  const jdk = options.jdk ?? installed;
  const jars = await fetchJars(installed, process.env, progress, series);

  const port = options.port ?? (await freePort(address));
  let storagePort = options.storagePort ?? port;
  while (storagePort === port) storagePort = await freePort(address);
  const node = { ...options, series, folder, address, port, storagePort };
  const flags = await configure(node, jars, jdk);
  const signs = [series === '3.11' ? 'Starting listening for CQL clients' : 'Startup complete'];
  // A cluster's first node makes the superuser in the background, on its first start.
  const founds = (node.seeds?.[0] ?? address) === address && !existsSync(join(folder, 'data'));
  if (node.authentication && founds) signs.push('Created default superuser role');

  progress(`Starting Apache Cassandra ${version} on ${address}:${port} (Java ${jdk.version})`);
  const logFile = join(folder, 'cassandra.log');
  const java = await launch(jdk.java, flags, folder, logFile);
  const pid = java.pid!;
  // Disposable data needs no flush, and its folder may be about to go.
  const discard = () => java.kill('SIGKILL');
  if (node.disposable) process.prependOnceListener('exit', discard);
  const claimed = claim(node, pid);
  const exited = once(java, 'exit').then(async () => {
    process.off('exit', discard);
    await claimed.catch(() => undefined);
    await release(folder);
  });
  const end = async (signal: NodeJS.Signals) => {
    const lastResort = setTimeout(() => java.kill('SIGKILL'), STOP_MS);
    java.kill(signal);
    await exited.finally(() => clearTimeout(lastResort));
  };

  try {
    await claimed;
    await awaitStartup(java, logFile, signs, progress);
  } catch (error) {
    await end('SIGKILL');
    throw error;
  }
  const controls = { stop: () => end('SIGTERM'), kill: () => end('SIGKILL') };
  return { address, port, storagePort, pid, logFile, exited, ...controls };
}

async function launch(command: string, flags: string[], cwd: string, logFile: string) {
  const log = openSync(logFile, 'w');
  // In a process group of its own, so that Ctrl-C reaches the app first and Cassandra outlasts it.
  const java = spawn(command, flags, {
    cwd,
    detached: true,
    windowsHide: true,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  await once(java, 'spawn');
  tieToThisProcess(java);
  return java;
}

async function awaitStartup(
  java: ChildProcess,
  logFile: string,
  signs: readonly string[],
  progress: (line: string) => void,
): Promise<void> {
  const started = Date.now();
  let reported = started;
  while (true) {
    await sleep(100);
    const ended = java.exitCode !== null || java.signalCode !== null;
    const log = await readFile(logFile, 'utf8');
    const seconds = Math.round((Date.now() - started) / 1000);
    if (ended) {
      const cause = /^(?:Exception|Error|ERROR|Invalid).*/m.exec(log)?.[0] ?? 'no cause was logged';
      throw new SetupError(`Cassandra stopped while starting (see ${logFile}): ${cause}`);
    }
    if (signs.every((sign) => log.includes(sign))) {
      progress(`Cassandra is up after ${seconds} s`);
      return;
    }
    if (Date.now() - started > START_MS) {
      throw new SetupError(`Cassandra did not start within ${seconds} s. See ${logFile}.`);
    }
    if (Date.now() - reported > 10_000) {
      reported = Date.now();
      progress(`  still starting (${seconds} s)`);
    }
  }
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from './scratch-folder.js';

const START = fileURLToPath(new URL('../../dist/src/local/start.js', import.meta.url));
const NOT_INHERITED = /^(CASSANDRA_|RINGSWEEP_|AZURE|IDENTITY_|MSI_|KEY_VAULT_|WEBSITE_)/i;

export interface AppOptions {
  /** Overrides everything; `undefined` unsets. */
  env?: Record<string, string | undefined>;
  /** The store's folder, to carry on from an earlier app. It outlives `stop` and `kill`. */
  store?: string;
  /** Another entry point than the built `functions/index.js`. */
  entry?: string | URL;
  port?: number;
  /** The folder of a built release, to run in place of today's code. */
  release?: string;
}

/** This process's environment, less everything that could point a child at a real service. */
export function cleanEnvironment() {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name)),
  );
}

/** Runs the built app on the embedded host, in a child process. */
export async function startApp({ env = {}, store, entry, port = 0, release }: AppOptions = {}) {
  const cwd = await scratchFolder();
  store ??= join(cwd, 'store');
  // A test that names its own server neither waits for the shared one nor gets an account's login.
  const ownServer = 'CASSANDRA_HOST' in env && 'CASSANDRA_PORT' in env;
  const database = ownServer ? {} : (await import('./cassandra.js')).databaseSettings();
  const entries = entry ? [entry instanceof URL ? fileURLToPath(entry) : resolve(entry)] : [];
  const start = release ? join(release, 'dist/src/local/start.js') : START;
  const child = spawn(process.execPath, [start, ...entries], {
    cwd,
    env: {
      ...cleanEnvironment(),
      ...database,
      RINGSWEEP_PORT: String(port),
      RINGSWEEP_STORE: resolve(store),
      ...env,
    },
    // The child reports its URL on this channel, and stops when the channel closes.
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  let output = '';
  for (const stream of [child.stdout!, child.stderr!]) {
    stream.setEncoding('utf8').on('data', (text) => (output += text));
  }
  const closed = once(child, 'close');
  const [{ url }] = await Promise.race([
    once(child, 'message'),
    closed.then(() => Promise.reject(new Error(`The app did not start:\n${output}`))),
  ]);

  /** Sends a string or Buffer as it is, anything else as JSON. Sends RINGSWEEP_KEY only if told. */
  async function request(
    method: string,
    path: string,
    body?: any,
    headers: Record<string, string> = {},
  ) {
    const sent = new Headers(headers);
    const binary = Buffer.isBuffer(body);
    if (body !== undefined && !sent.has('content-type')) {
      sent.set('content-type', binary ? 'application/octet-stream' : 'application/json');
    }
    const asItIs = body === undefined || binary || typeof body === 'string';
    const response = await fetch(url + path, {
      method,
      headers: sent,
      body: asItIs ? body : JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = /^application\/(problem\+)?json(;|$)/.test(
      response.headers.get('content-type') ?? '',
    );
    const parsed: any =
      isJson && bytes.length > 0 ? JSON.parse(bytes.toString()) : bytes.toString();
    return { status: response.status, headers: response.headers, body: parsed, bytes };
  }

  async function end(signal: NodeJS.Signals) {
    child.kill(signal);
    const [code] = await closed;
    return code as number | null;
  }

  return {
    url: url as string,
    pid: child.pid!,
    store,
    request,
    job: async (job: unknown) => (await request('POST', '/jobs?wait=120', job)).body,
    logs: () => output,
    /** Gives the exit code. */
    stop: () => end('SIGTERM'),
    kill: () => end('SIGKILL'),
  };
}

import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { cleanEnvironment } from './app.js';
import { scratchFolder } from './scratch-folder.js';

const MAIN = createRequire(import.meta.url).resolve('azurite/dist/src/blob/main.js');
const ACCOUNT = 'ringsweep';

/** Runs Azurite's Blob service in memory. `env` points an app, or openStore, at it. */
export async function startAzurite({ tls }: { tls?: { cert: string; key: string } } = {}) {
  const key = randomBytes(32).toString('base64');
  const flags = [
    ...['--blobHost', '127.0.0.1', '--blobPort', '0', '--inMemoryPersistence', '--silent'],
    ...['--disableTelemetry', '--skipApiVersionCheck'],
    ...(tls ? ['--cert', tls.cert, '--key', tls.key, '--oauth', 'basic'] : []),
  ];
  const child = spawn(process.execPath, [MAIN, ...flags], {
    cwd: await scratchFolder(),
    env: { ...cleanEnvironment(), AZURITE_ACCOUNTS: `${ACCOUNT}:${key}` },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const closed = once(child, 'close');
  const origin = await new Promise<string>((resolve, reject) => {
    let output = '';
    child.stdout.setEncoding('utf8').on('data', (text) => {
      const match = /listens on (\S+)\s/.exec((output += text));
      if (match) resolve(match[1]!);
    });
    closed.then(() => reject(new Error(`Azurite did not start:\n${output}`)), reject);
  });

  /** The settings for reaching this Azurite at another origin, such as a proxy's. */
  const envAt = (at: string) => ({
    RINGSWEEP_STORE: 'blob',
    AzureWebJobsStorage: `DefaultEndpointsProtocol=${tls ? 'https' : 'http'};AccountName=${ACCOUNT};AccountKey=${key};BlobEndpoint=${at}/${ACCOUNT};`,
    no_proxy: '127.0.0.1',
  });
  return {
    origin,
    url: `${origin}/${ACCOUNT}`,
    env: envAt(origin),
    envAt,
    async stop() {
      process.off('exit', kill);
      kill();
      await closed;
    },
  };
}

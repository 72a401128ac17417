import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { cleanEnvironment } from '../support/app.js';

const WORKER = fileURLToPath(new URL('worker.js', import.meta.url));

/** Runs one of worker.js's tasks in a process of its own. */
export function startWorker(env, ...args) {
  const child = spawn(process.execPath, [WORKER, ...args.map(String)], {
    env: { ...cleanEnvironment(), ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  const closed = once(child, 'close');
  return {
    child,
    started: once(child.stdout, 'data'),
    async kill() {
      child.kill('SIGKILL');
      await closed;
    },
    async result() {
      const [code] = await closed;
      if (code !== 0) throw new Error(`The worker ended with ${code}`);
      return JSON.parse(output.trim().split('\n').at(-1));
    },
  };
}

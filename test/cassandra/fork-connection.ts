import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { PING } from './open-connection.js';

/** A connection in a process that has only these settings. It ends with the test. */
export function forkConnection(env: Record<string, string | undefined>) {
  const child = fork(join(import.meta.dirname, 'connection-process.js'), {
    env,
    execArgv: [],
    silent: true,
  });
  let logs = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (logs += chunk));
  onTestFinished(() => void child.kill());

  /** Gives `ok`, or how the reads failed. */
  async function read(callers = 1) {
    child.send({ callers, request: PING });
    const [outcomes] = await once(child, 'message');
    return [...new Set(outcomes)].join();
  }
  return { child, read, logs: () => logs };
}

import { vi } from 'vitest';
import { startApp } from '../support/app.js';

export const until = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: 60_000, interval: 20 });

/** The fixture app, which never connects to the database that it is told of. */
export async function startFixture(env = {}, file = 'app.js') {
  const app = await startApp({
    entry: new URL(`fixtures/${file}`, import.meta.url),
    env: { CASSANDRA_HOST: '127.0.0.1', CASSANDRA_PORT: undefined, ...env },
  });
  const ended = (id: string) =>
    until(async () => {
      const { body } = await app.request('GET', `/status/${id}`);
      if (!['Completed', 'Failed'].includes(body.runtimeStatus)) throw new Error('Still running');
      return body;
    });
  const run = async (name: string, input?: unknown) =>
    ended((await app.request('POST', `/start/${name}`, { input })).body);
  const script = async (...steps: unknown[]) => (await run('script', { steps })).output;
  return { ...app, ended, run, script };
}

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch-folder.js';
import { startFixture, until } from './fixture-app.js';
import { isRunning } from './processes.js';

let app;
beforeAll(async () => void (app = await startFixture({ RINGSWEEP_WORKERS: '2' }, 'twice.js')));
afterAll(() => app.kill());

const workers = () => [...app.logs().matchAll(/Worker (\d+) started/g)].map(([, pid]) => +pid);

test('activities are spread over the workers, each within the limit', async () => {
  const { results } = await app.script(Array(12).fill({ call: 'crowd' }));
  expect(new Set(results[0].map(({ pid }) => pid))).toEqual(new Set(workers()));
  expect(Math.max(...results[0].map(({ atOnce }) => atOnce))).toBe(3);
});

test('an entry point can wrap the activities of the one that it imports', async () => {
  const { results } = await app.script({ call: 'flaky', input: { key: 'k', failures: 0 } });
  expect(results).toEqual([{ key: 'k', attempt: 2 }]);
});

test("a dead worker's activity is delivered again, and the worker is replaced", async () => {
  const marker = join(await scratchFolder(), 'died');
  const { results } = await app.script({ call: 'die', input: { marker } });
  const dead = Number(await readFile(marker, 'utf8'));
  expect(workers().filter((pid) => pid !== dead)).toContain(results[0].pid);
  await until(() => expect(workers()).toHaveLength(3));
  expect(app.logs()).toContain('survived');
});

test('workers end when the host is killed', async () => {
  expect(workers().filter(isRunning)).toHaveLength(2);
  await app.kill();
  await until(() => expect(workers().filter(isRunning)).toEqual([]));
});

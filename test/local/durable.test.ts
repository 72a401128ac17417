import { afterAll, beforeAll, expect, test } from 'vitest';
import { startFixture, until } from './fixture-app.js';

let app;
beforeAll(async () => void (app = await startFixture()));
afterAll(() => app.stop());

const double = (n) => ({ call: 'double', input: { n } });
const flaky = (key, failures, attempts?) => ({ call: 'flaky', input: { key, failures }, attempts });
const sum = (left, id?) => ({ child: 'sum', input: { left, total: 0 }, id });

test('lanes fan out, continue as new, and give their results in order', async () => {
  const { results } = await app.script([sum(30, 'lane:0'), sum(1), sum(4)], double(7));
  expect(results).toEqual([[{ total: 930 }, { total: 2 }, { total: 20 }], { n: 14 }]);
  expect(await app.ended('lane:0')).toMatchObject({ name: 'sum', output: { total: 930 } });
});

test('tasks after interleaved and exhausted retries get their own results', async () => {
  const { results } = await app.script(
    [flaky('a', 3, 5), double(1), flaky('b', 1, 5)],
    flaky('c', 9, 2),
    flaky('d', 1),
    double(2),
  );
  expect(results).toEqual([
    [{ key: 'a', attempt: 4 }, { n: 2 }, { key: 'b', attempt: 2 }],
    "Activity function 'flaky' failed: attempt 2 of c",
    "Activity function 'flaky' failed: attempt 1 of d",
    { n: 4 },
  ]);
});

test("a timer moves the orchestration's clock past its due time", async () => {
  const { results, elapsed } = await app.script({ wait: 80 }, double(1));
  expect(results).toEqual([null, { n: 2 }]);
  expect(elapsed).toBeGreaterThanOrEqual(80);
});

test("a child's failure reaches its parent", async () => {
  const { results } = await app.script({ child: 'sum' }, { child: 'absent' }, { call: 'absent' });
  expect(results[0]).toMatch(/^Orchestrator function 'sum' failed: Cannot destructure/);
  expect(results[1]).toContain('No orchestrator is named absent');
  expect(results[2]).toContain('No activity is named absent');
});

test('no more activities run at once than host.json allows', async () => {
  const { results } = await app.script(Array(10).fill({ call: 'crowd' }));
  expect(Math.max(...results[0].map(({ atOnce }) => atOnce))).toBe(3);
});

test('a live instance id is refused, an ended one is reused, an unknown one is not found', async () => {
  const start = (instanceId, steps) =>
    app.request('POST', '/start/script', { instanceId, input: { steps } });
  await start('live', [{ wait: 3_600_000 }]);
  expect((await start('live', [])).body).toContain('already exists');
  for (const n of [1, 2]) {
    await start('reused', [double(n)]);
    expect((await app.ended('reused')).output.results).toEqual([{ n: n * 2 }]);
  }
  expect((await app.request('GET', '/status/unknown')).status).toBe(404);
});

test.each(['x'.repeat(101), '@entity', 'a/b'])('the instance id %s is refused', async (id) => {
  const started = await app.request('POST', '/start/sum', { instanceId: id });
  expect(started.body).toContain('An instance id has');
  expect(await app.script(sum(1, id))).toContain('An instance id has');
});

test.each([
  ['text', 'must be an object'],
  [[1], 'must be an object'],
  [{ job: { at: '2026-01-01T00:00:00.000Z' } }, 'input.job.at is an ISO date'],
  [{ Timestamp: 'noon' }, 'would arrive as a Date'],
])('the input %j, which Azure would alter, is refused', async (input, reason) => {
  expect((await app.request('POST', '/start/sum', { input })).body).toContain(reason);
});

test('an orchestration fails on what the host cannot run as Azure would', async () => {
  expect(await app.script({ call: 'double', input: [1] })).toContain('must be an object');
  expect(await app.script({ any: [double(1)] })).toContain('has no Durable action');
  expect(await app.run('erratic')).toMatchObject({
    runtimeStatus: 'Failed',
    output: expect.stringContaining('not deterministic'),
  });
});

test('timers fire at the start and on schedule, outlive a failure, and never overlap', async () => {
  expect((await app.ended('from-timer')).output).toEqual({ total: 2 });
  const firings = async () => (await app.request('GET', '/firings')).body;
  await until(async () => expect((await firings()).quick).toBeGreaterThan(2));
  expect(await firings()).toMatchObject({ yearly: 1, slow: 1 });
});

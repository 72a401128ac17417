import { beforeAll, describe, expect, test } from 'vitest';
import { useDeployment } from '../support/deployment.js';
import { DIALECTS } from '../support/dialects.js';

const DAY = 86_400_000;
const DEVICES = [1, 2, 3];
const AGES = [10, 50, 100, 150, 200];

describe.each(DIALECTS)('plans in the %s dialect', (name) => {
  const site = useDeployment(name);
  let table;

  const post = async (path, request) =>
    (await site.app.request('POST', path, { table, ...request })).body;
  const plan = (request) => post('/plans', { action: 'delete', ...request });
  const ages = async () => (await site.cql(`SELECT age FROM ${table}`)).map(({ age }) => age);

  beforeAll(async () => {
    table = await site.createTable(`(device int, ts timestamp, age int, note text,
      PRIMARY KEY (device, ts)) WITH CLUSTERING ORDER BY (ts DESC)`);
    const insert = `INSERT INTO ${table} (device, ts, age, note) VALUES (?, ?, ?, 'ok')`;
    for (const device of DEVICES)
      for (const age of AGES) await site.cql(insert, [device, Date.now() - age * DAY, age]);
  });

  test('a plan shows who evaluates what, with an estimate and a sample, and writes nothing', async () => {
    const request = { action: 'update', where: 'age > 150 AND device != 2', set: 'age = age + 1' };
    const report = await plan(request);
    expect(report).toMatchObject({
      access: 'scan',
      pushed: ['age > 150'],
      residual: ['device != 2'],
      statements: [
        expect.stringMatching(/^SELECT .*"age" > \? ALLOW FILTERING$/),
        expect.stringMatching(/^UPDATE /),
      ],
      ranges: expect.any(Number),
      estimate: { rows: 2, exact: true },
      sample: [1, 3].map(() => ({ before: { age: 200, note: 'ok' }, after: { age: 201 } })),
      warnings: expect.arrayContaining([expect.stringContaining('full scan')]),
    });
    expect(report.estimate.requestUnits === null).toBe(name === 'cassandra');
    expect(await ages()).toEqual(DEVICES.flatMap(() => AGES));
  });

  test.each([
    ['partitions', 10, { where: 'device IN (1, 2, 9)' }],
    ['partitions', 5, { rows: [{ device: 1 }, { device: 1 }] }],
    ['partitions', 0, { rows: [] }],
    ['keys', 0, { where: "device = 1 AND ts = '2020-01-01'" }],
    ['rows', 1, { action: 'upsert', rows: [{ device: 9, ts: 0 }] }],
  ])('access by %s finds %i rows for %j, with no scan', async (access, rows, request) => {
    const report = await plan(request);
    expect(report).toMatchObject({ access, estimate: { rows, exact: true } });
    expect(report.sample).toHaveLength(rows);
    expect(report.warnings.join()).not.toContain('full scan');
  });

  test.each([
    [{ all: true }, true],
    [{ where: 'age > 0' }, true],
    [{ where: 'age % 10 = 0' }, true],
    [{ where: 'age > 10' }, false],
    [{ where: 'age % 50 = 0' }, false],
  ])('a delete by %j is said to match every row: %s', async (request, everything) => {
    const { warnings } = await plan(request);
    expect(warnings.join().includes('matches every row')).toBe(everything);
  });

  test('a mistake is refused with its place and the nearest name, and makes no job', async () => {
    const problem = await post('/jobs', { action: 'delete', where: 'device = 1 AND agee > 5' });
    expect(problem).toMatchObject({ status: 400, errors: [{ path: 'where' }] });
    expect(problem.detail).toMatch(/\b16\b/);
    expect(problem.detail).toMatch(/did you mean "?age"?\?/);
    expect((await site.app.request('GET', '/jobs')).body.items).toEqual([]);
  });

  test('an IN of 100,000 values and a LIKE built to backtrack both run', async () => {
    const ids = Array.from({ length: 100_000 }, (_, at) => at + 100);
    const params = { ids, text: 'a'.repeat(20_000), pattern: `${'%a'.repeat(2000)}%b` };
    const where = 'age IN :ids AND note || :text NOT LIKE :pattern';
    expect((await site.run({ action: 'count', table, where, params })).counts.matched).toBe(9);
  });

  test.runIf(name === 'cassandra').each([
    ['request size', () => ({ where: ' '.repeat(33 * 2 ** 20) }), /32 MiB/],
    ['inline rows', () => ({ rows: new Array(250_001).fill({}) }), /250,?000 rows/],
    ['length', () => ({ where: `age = 1${' '.repeat(8_000_000)}` }), /8,?000,?000/],
    ['nesting', () => ({ where: `${'('.repeat(50_000)}age = 1${')'.repeat(50_000)}` }), /200/],
    [
      'IN',
      () => ({ where: 'age IN :ids', params: { ids: new Array(1_000_001).fill(1) } }),
      /1,?000,?000/,
    ],
  ])('a request over the limit on %s is refused, naming it', async (_, request, limit) => {
    const problem = await post('/jobs', { action: 'delete', ...request() });
    expect([400, 413]).toContain(problem.status);
    expect(problem.detail).toMatch(limit);
  });

  test('ts < now() - 90d is one statement a partition where the server allows it', async () => {
    const request = { action: 'delete', table, where: 'ts < now() - 90d' };
    const { counts, cost, plan } = await site.run({ ...request, throughput: { batchRows: 1 } });
    expect(counts).toMatchObject({ matched: 9, written: 9 });
    expect(await ages()).toEqual(DEVICES.flatMap(() => [10, 50]));
    if (name !== 'cassandra') return expect(plan.statements[1]).toMatch(/"ts" = \?$/);

    expect(plan.statements[1]).toMatch(/WHERE "device" = \? AND "ts" < \?$/);
    const reads = (await site.run(request)).cost.statements;
    expect(cost.statements - reads).toBe(DEVICES.length);
  });
});

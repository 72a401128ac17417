// Failures that a healthy node does not give on demand are put in by a relay, in Cassandra's words.
import { describe, expect, onTestFinished, test } from 'vitest';
import { errorAnswer, startRelayNode } from '../cassandra/relay-node.js';
import { MAIN, run } from '../cli/run-command.js';
import { startApp } from '../support/app.js';
import { ownAccount } from '../support/cassandra.js';
import { useDeployment } from '../support/deployment.js';
import { scratchFolder } from '../support/scratch-folder.js';
import { EVENTUALLY } from '../support/suite.js';

const OPCODES = { prepare: 0x09, batch: 0x0d };
const OVERLOADED = 'Server is in overloaded state. Cannot accept more requests at this point';
const ROWS = [1, 2, 3].map((id) => ({ id, v: id }));

describe.skipIf(ownAccount)('a job that the server fails', () => {
  const deployment = useDeployment('cassandra');

  async function startRelayedApp(answer) {
    const table = await deployment.createTable('(id int PRIMARY KEY, v int)');
    const app = await startApp({ env: (await startRelayNode(answer)).env });
    onTestFinished(async () => void (await app.stop()));
    const submit = async (request) => {
      const { id } = (await app.request('POST', '/jobs', { table, ...request })).body;
      return {
        id,
        view: async (query = '') => (await app.request('GET', `/jobs/${id}${query}`)).body,
      };
    };
    return { table, app, submit };
  }

  const isWrite = (frame) => frame[4] === OPCODES.batch;
  const isSampling = (frame) => frame[4] === OPCODES.prepare && frame.includes('SELECT token(');
  const upsert = { action: 'upsert', rows: ROWS, throughput: { lanes: 1 } };

  test.each([
    ['writing', isWrite, upsert],
    ['planning', isSampling, { action: 'count' }],
  ])(
    'in %s shows what it waits for, logs none of it, and carries on',
    async (_, fails, request) => {
      let isOverloaded = true;
      const { app, submit } = await startRelayedApp((frame) =>
        isOverloaded && fails(frame) ? errorAnswer(0x1001, OVERLOADED) : undefined,
      );
      const { id, view } = await submit(request);
      await expect.poll(view, EVENTUALLY).toMatchObject({
        state: 'running',
        waitingFor: { what: 'database', detail: OVERLOADED, since: expect.any(String) },
      });
      const args = [MAIN, 'jobs', 'show', id, '--url', app.url];
      const { stdout } = await run(process.execPath, args, { cwd: await scratchFolder(), env: {} });
      expect(stdout).toMatch(/Waiting for +the database, since .*: Server is in overloaded/);

      const paused = await app.request('POST', `/jobs/${id}/pause?wait=100`);
      expect(paused.body).toMatchObject({ state: 'paused', waitingFor: null });
      isOverloaded = false;
      const resumed = await app.request('POST', `/jobs/${id}/resume?wait=100`);
      expect(resumed.body).toMatchObject({ state: 'succeeded', waitingFor: null });
      expect(app.logs()).not.toContain('overloaded state');
    },
  );

  test.each([
    [0x1001, 'Too many in flight hints: 257 destination: /127.0.0.2:7000 destination hints: 9', 1n],
    [0x2100, 'Unable to perform authorization of permissions: Operation timed out', 1n],
    [0x1001, OVERLOADED, 0n],
  ])(
    'with code %i and "%s" writes again, later if it may have written',
    async (code, message, step) => {
      const failures = [errorAnswer(code, message)];
      const { table, submit } = await startRelayedApp((frame) =>
        isWrite(frame) ? failures.pop() : undefined,
      );
      const job = await (await submit(upsert)).view('?wait=100');
      expect(job).toMatchObject({ state: 'succeeded', cost: { retries: 1 } });
      const rows = await deployment.cql(`SELECT WRITETIME(v) AS at FROM ${table}`);
      // A first attempt is dated at the end of a millisecond, and whole hundreds after that.
      expect(rows.map(({ at }) => (BigInt(String(at)) + 1n) % 100n)).toEqual([step, step, step]);
    },
  );

  test('for the tombstones that a pushed filter passes over reads the range unpushed', async () => {
    const table = await deployment.createTable(
      '(p int, c int, gone int, v text, PRIMARY KEY (p, c))',
    );
    const rows = Array.from({ length: 110_000 }, (_, c) => ({
      p: 1,
      c,
      gone: null,
      v: c % 109_999 === 0 ? 'keep' : 'x',
    }));
    await deployment.run({ action: 'upsert', table, rows });
    await expect(
      deployment.cql(`SELECT * FROM ${table} WHERE v = 'keep' ALLOW FILTERING`),
    ).rejects.toThrow(/failure/i);

    for (const where of ["v = 'keep'", "p = 1 AND v = 'keep'"]) {
      const { counts } = await deployment.run({ action: 'count', table, where });
      expect(counts.matched).toBe(2);
    }
    const { body } = await deployment.app.request(
      'GET',
      `/tables/${table}/rows?where=v='keep'&columns=c`,
    );
    expect(body.items).toEqual([{ c: 0 }, { c: 109_999 }]);
  });
});

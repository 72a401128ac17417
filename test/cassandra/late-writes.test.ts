import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createPacer } from '../../src/cassandra/pacing/pacer.js';
import { databaseSettings, ownAccount, scratchKeyspace } from '../support/cassandra.js';
import { startTcpProxy } from '../support/tcp-proxy.js';
import { int, openConnection, select, writeOf } from './open-connection.js';
import { errorAnswer, startRelayNode } from './relay-node.js';

const { name: ks, cql, drop } = await scratchKeyspace();
afterAll(drop);
await cql('CREATE TABLE $ks.t (k int PRIMARY KEY, attempt int)');

const SLOW_MS = 150;
const insert = (key, attempt) =>
  writeOf(ks, `INSERT INTO ${ks}.t (k, attempt) VALUES (?, ?)`, [int(key), int(attempt)]);

/** Each makes the next write wait, and may give what ends the wait. */
const WAITS = {
  PREPARE: async () => undefined,
  async 'a second PREPARE'({ session, server }) {
    await session.write(insert(0, 0));
    server.hasForgotten = true;
  },
  async 'a reconnect'({ session, proxy }) {
    await session.write(insert(0, 0));
    proxy.cut();
    await session.read(select(`SELECT k FROM ${ks}.t`)).then(
      () => expect.unreachable(),
      () => undefined,
    );
  },
  async 'a full socket'({ session, proxy, server }) {
    const large = select(`SELECT k FROM ${ks}.t WHERE k = ?`, [int(0)]);
    await Promise.all([session.write(insert(0, 0)), session.read(large)]);
    server.refusesLarge = true;
    proxy.stall(true);
    const values = [Buffer.alloc(1 << 20)];
    const reads = Array.from({ length: 24 }, () => session.read({ ...large, values }));
    void Promise.allSettled(reads);
    return () => sleep(SLOW_MS).then(() => proxy.stall(false));
  },
};

async function openBehind(wait, beforeSend?) {
  const server = { hasForgotten: false, refusesLarge: false };
  const relay = await startRelayNode((frame) => {
    if (server.refusesLarge && frame.length > 1 << 20) return errorAnswer(0x2200, 'too large');
    if (frame[4] !== 0x0a || !server.hasForgotten) return undefined;
    server.hasForgotten = false;
    return errorAnswer(0x2500, 'unprepared');
  });
  const proxy = await startTcpProxy(relay.port, { delayMs: SLOW_MS });
  onTestFinished(proxy.stop);
  const session = await openConnection(proxy.env).session();
  const options = { concurrency: 4, patienceMs: 20_000, beforeSend };
  const paced = createPacer({ state: undefined, cap: undefined }).open(session, options);
  onTestFinished(() => paced.close());
  return { paced, endWait: await WAITS[wait]({ session, proxy, server }) };
}

describe.skipIf(ownAccount).each(Object.keys(WAITS).map((wait, i) => [wait, 10 * (i + 1)]))(
  'a write that waited for %s',
  (wait, key) => {
    test('is built again, and counts as no retry', async () => {
      const { paced, endWait } = await openBehind(wait);
      const build = vi.fn(() => insert(key, build.mock.calls.length));
      await Promise.all([paced.write({ rows: 1, build }), endWait?.()]);
      const attempt = build.mock.calls.length;
      expect(attempt).toBeGreaterThan(1);
      expect(await cql(`SELECT attempt FROM $ks.t WHERE k = ${key}`)).toEqual([{ attempt }]);
      expect(build).toHaveBeenLastCalledWith(0);
      expect(paced.cost).toMatchObject({ statements: 1, retries: 0 });
    });

    test('never leaves if the lease was lost meanwhile', async () => {
      let checks = 0;
      const beforeSend = () => (checks++ === 0 ? undefined : Promise.reject(new Error('lost')));
      const { paced, endWait } = await openBehind(wait, beforeSend);
      const writing = paced.write({ rows: 1, build: () => insert(key + 1, 1) });
      await Promise.all([expect(writing).rejects.toThrow('lost'), endWait?.()]);
      expect(await cql(`SELECT k FROM $ks.t WHERE k = ${key + 1}`)).toEqual([]);
    });
  },
);

test.skipIf(ownAccount)(
  'a write never leaves if the lease was lost while a paused process was building it',
  async () => {
    const session = await openConnection(databaseSettings()).session();
    await session.write(insert(0, 0));
    let isLost = false;
    const beforeSend = () => (isLost ? Promise.reject(new Error('lost')) : undefined);
    const options = { concurrency: 4, patienceMs: 20_000, beforeSend };
    const paced = createPacer({ state: undefined, cap: undefined }).open(session, options);
    onTestFinished(() => paced.close());
    const build = () => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SLOW_MS);
      isLost = true;
      return insert(99, 1);
    };
    await expect(paced.write({ rows: 1, build })).rejects.toThrow('lost');
    expect(await cql('SELECT k FROM $ks.t WHERE k = 99')).toEqual([]);
  },
);

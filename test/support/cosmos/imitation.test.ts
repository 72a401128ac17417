import { Client, types } from 'cassandra-driver';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { MAX_TOKEN, MIN_TOKEN } from '../../../src/cql/tokens.js';
import { ownAccount, scratchKeyspace } from '../cassandra.js';
import { startImitation } from './imitation.js';

const ROWS = 200;
const SCAN = 'SELECT "p", token("p") AS t FROM $ks."t" WHERE token("p") > ? AND token("p") <= ?';
const INSERT = 'INSERT INTO $ks.t (p, c) VALUES (?, ?)';

describe.skipIf(ownAccount)('the imitation of Cosmos DB', () => {
  let keyspace, imitation, client;

  const connect = (password) =>
    new Client({
      contactPoints: [`127.0.0.1:${imitation.port}`],
      localDataCenter: 'West US 2',
      protocolOptions: { maxVersion: 4 },
      sslOptions: { ca: imitation.ca, rejectUnauthorized: true },
      credentials: { username: 'account', password },
      isMetadataSyncEnabled: false,
    });
  const named = (cql) => cql.replace('$ks', keyspace.name);
  const run = (cql, params = [], options = {}) =>
    client.execute(named(cql), params, { prepare: true, ...options });

  async function scan(from, to, suffix = '') {
    const pages = [];
    let pageState;
    do {
      const page = await run(SCAN + suffix, [String(from), String(to)], {
        fetchSize: 30,
        pageState,
      });
      pages.push(page.rows.map(({ p, t }) => ({ p, token: BigInt(t.toString()) })));
      pageState = page.pageState;
    } while (pageState);
    return pages;
  }

  beforeAll(async () => {
    keyspace = await scratchKeyspace();
    await keyspace.cql(
      'CREATE TABLE $ks.t (p int, c int, s int static, v int, tags set<int>, PRIMARY KEY (p, c))',
    );
    await Promise.all(Array.from({ length: ROWS }, (_, p) => keyspace.cql(INSERT, [p, 0])));
    imitation = await startImitation({ physicalPartitions: 4 });
    client = connect(imitation.password);
  });
  afterEach(() => {
    imitation.setFaults({});
    imitation.provision({ ruPerSecond: 1e6 });
    imitation.stats.refused.length = 0;
  });
  afterAll(async () => {
    await client?.shutdown();
    await imitation?.stop();
    await keyspace?.drop();
  });

  test('presents itself as the service does, and checks the password', async () => {
    const local = (await run('SELECT cluster_name, release_version FROM system.local')).first();
    expect({ ...local }).toEqual({ cluster_name: 'CosmosProd', release_version: '3.11.0' });
    const ranges = await run(
      'SELECT range FROM system_cosmos.feedranges WHERE keyspace_name = ? AND table_name = ?',
      [keyspace.name, 't'],
    );
    expect(ranges.rows).toHaveLength(4);
    const stranger = connect('wrong');
    await expect(stranger.connect()).rejects.toThrow(/password/);
    await stranger.shutdown();
  });

  test("scans in the order of its own tokens, none of which is Cassandra's", async () => {
    const rows = (await scan(MIN_TOKEN, MAX_TOKEN)).flat();
    expect(new Set(rows.map(({ p }) => p)).size).toBe(ROWS);
    expect(rows).toEqual(rows.toSorted((a, b) => (a.token < b.token ? -1 : 1)));
    const real = await keyspace.cql('SELECT token(p) AS t FROM $ks.t');
    const tokens = new Set(real.map(({ t }) => BigInt(t.toString())));
    expect(rows.filter(({ token }) => tokens.has(token))).toEqual([]);
    for (const [from, to] of [
      [0, 1],
      [5, 5],
      [3, 150],
      [120, ROWS - 1],
    ]) {
      const part = await scan(rows[from].token, rows[to].token);
      expect(part.flat()).toEqual(rows.slice(from + 1, to + 1));
    }
    expect((await scan(MIN_TOKEN, MAX_TOKEN, ' LIMIT 130')).flat()).toEqual(rows.slice(0, 130));
  });

  test('gives short and empty pages without losing a row, and refuses paging states', async () => {
    const whole = await scan(MIN_TOKEN, MAX_TOKEN);
    imitation.setFaults({ shortPages: 1, emptyPages: 0.3 });
    const pages = await scan(MIN_TOKEN, MAX_TOKEN);
    expect(pages.flat()).toEqual(whole.flat());
    expect(Math.max(...pages.map(({ length }) => length))).toBeLessThanOrEqual(15);
    expect(pages.slice(0, -1)).toContainEqual([]);
    imitation.setFaults({ refusePagingStates: 1 });
    await expect(scan(MIN_TOKEN, MAX_TOKEN)).rejects.toThrow(/paging state/);
  });

  test('charges each request, and throttles the physical partition that is overdrawn', async () => {
    const keys = (await scan(MIN_TOKEN, MAX_TOKEN)).flat().map(({ p }) => p);
    const [first, last] = [keys[0], keys.at(-1)];
    imitation.provision({ ruPerSecond: 0.4 });
    await run(INSERT, [first, 0]);
    await expect(run(INSERT, [first, 0])).rejects.toThrow(
      /Request rate is large.*RetryAfterMs=\d+/,
    );
    imitation.setFaults({ omitRetryAfter: true });
    await expect(run(INSERT, [first, 0])).rejects.toThrow(/ActivityID=[\w-]+, Additional/);
    const { info } = await run(INSERT, [last, 0]);
    expect(info.customPayload.RequestCharge.readDoubleBE()).toBe(5.5);
  });

  test.each([
    'UPDATE $ks.t USING TTL 5 AND TIMESTAMP 1 SET v = 1 WHERE p = 1 AND c = 1',
    'INSERT INTO $ks.t (p, c) VALUES (1, 1) USING TIMESTAMP 1',
    'DELETE FROM $ks."t" WHERE "p" = 1',
    'DELETE FROM $ks.t WHERE p = 1 AND c > 1',
    'DELETE FROM $ks.t WHERE p IN (1, 2) AND c = 1',
    'DELETE FROM $ks.t WHERE p = 1 AND c = 1 IF v = 1',
    'SELECT DISTINCT p FROM $ks.t',
    'SELECT p, count(*) FROM $ks.t GROUP BY p',
    'SELECT p FROM $ks.t WHERE token(p) > token(1)',
    'SELECT toJson(v) FROM $ks.t',
    'SELECT TTL("tags") FROM $ks.t',
    'SELECT writetime(tags) FROM $ks.t',
  ])('refuses and lists %s', async (cql) => {
    await expect(run(cql)).rejects.toMatchObject({ code: types.responseErrorCodes.invalid });
    expect(imitation.stats.refused).toMatchObject([{ statement: named(cql) }]);
  });

  test('refuses quorum reads, and batches that are logged, large or across partitions', async () => {
    const batch = (keys, logged = false) =>
      client.batch(
        keys.map((p) => ({ query: named(INSERT), params: [p, 0] })),
        { prepare: true, logged },
      );
    const quorum = { consistency: types.consistencies.localQuorum };
    await expect(run('SELECT p FROM $ks.t', [], quorum)).rejects.toThrow(/consistency/);
    await expect(batch([1, 1], true)).rejects.toThrow(/Logged batches/);
    await expect(batch(Array(101).fill(1))).rejects.toThrow(/at most 100/);
    await expect(batch([1, 2])).rejects.toThrow(/one partition/);
    expect((await batch([1, 1])).info.customPayload.RequestCharge.readDoubleBE()).toBe(11);
  });

  test('allows deletes of a row and of static cells, and keywords inside text', async () => {
    await run('DELETE FROM $ks.t WHERE "p" = ? AND "c" = ?', [1, 9]);
    await run('DELETE "s" FROM $ks.t WHERE "p" = ?', [1]);
    await run('SELECT TTL(v) AS " group by " FROM $ks.t WHERE p = 1');
    expect(imitation.stats.refused).toEqual([]);
  });
});

import { expect } from 'vitest';

/**
 * Fills one partition with `rows` rows that all match, which is more than the coordinator will
 * cache to protect a filtered read of several replicas, and expects every way of reading to cope.
 */
export async function expectFilteringOnReplicas(app, keyspace, rows: number) {
  const table = `${keyspace.name}.replicated`;
  await keyspace.cql(`CREATE TABLE ${table} (p int, c int, v int, PRIMARY KEY (p, c))`);
  const post = async (path, request) =>
    (await app.request('POST', path, { table, ...request })).body;
  const all = Array.from({ length: rows + 5 }, (_, c) => ({ p: 1, c, v: c < rows ? 1 : 2 }));
  await post('/jobs?wait=120', { action: 'upsert', rows: all, consistency: 'ALL' });
  const pushed = keyspace.cql(`SELECT c FROM ${table} WHERE v = 1 ALLOW FILTERING`);
  await expect(pushed).rejects.toThrow(/Replica filtering protection/);

  const count = { action: 'count', where: 'v = 1' };
  expect((await post('/jobs?wait=120', count)).counts.matched).toBe(rows);
  expect((await post('/plans', count)).estimate.rows).toBeGreaterThan(0);
  const page = await app.request('GET', `/tables/${table}/rows?where=v=1&limit=3`);
  expect(page.body.items).toEqual(all.slice(0, 3));
  await post('/jobs?wait=120', { action: 'delete', where: 'v = 1' });
  expect((await post('/jobs?wait=120', { action: 'count' })).counts.matched).toBe(5);
}

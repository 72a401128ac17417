import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/dialects.js';
import { useSuite } from '../support/suite.js';

/** Nanoseconds, where Cassandra expects microseconds. */
const FAR_FUTURE = 'USING TIMESTAMP 1700000000000000000';
const REMAINS = { state: 'failed', error: { code: 'rows_remain' } };

describe.each(DIALECTS)('a delete tells the truth on %s', (dialect) => {
  const suite = useSuite(dialect);
  const remove = (table, request) =>
    suite.app.job({ action: 'delete', table: table.name, ...request });

  /** Runs these statements while the delete awaits approval. */
  async function removeAround(table, request, ...statements) {
    const { id } = await remove(table, { ...request, approval: true });
    for (const statement of statements) await table.cql(statement);
    return (await suite.control(id, 'approve')).body;
  }

  async function createPartitions() {
    const table = await suite.table('id int, c int, s int STATIC, v int, PRIMARY KEY (id, c)');
    for (const id of [1, 2])
      for (const c of [1, 2, 3, 4, 5, 6, 7])
        await table.cql(`INSERT INTO $t (id, c, s, v) VALUES (${id}, ${c}, 1, 1)`);
    return table;
  }

  test('a cell written while a delete by key awaits approval leaves no fragment of the row', async () => {
    const table = await suite.table('id int PRIMARY KEY, email text, name text');
    await table.cql("INSERT INTO $t (id, email, name) VALUES (1, 'old', 'name')");
    const write = "UPDATE $t SET email = 'new' WHERE id = 1";
    expect((await removeAround(table, { where: 'id = 1' }, write)).counts.written).toBe(1);
    expect(await table.rows()).toEqual([]);
  });

  test('nor does one written inside a run of rows', async () => {
    const table = await createPartitions();
    const write = 'UPDATE $t SET v = 2, s = 2 WHERE id = 1 AND c = 4';
    expect((await removeAround(table, { where: 'id = 1' }, write)).counts.written).toBe(7);
    expect(await table.cql('SELECT * FROM $t WHERE id = 1')).toEqual([]);
  });

  test.each([
    { where: 'n < 20' },
    { where: 'n < 20', columns: ['note'] },
    { where: 'id < 20', undoable: true },
    { rows: Array.from({ length: 20 }, (_, id) => ({ id })) },
  ])('verify finds nothing after a delete of %j, and changes no other count', async (request) => {
    const job = await remove(await suite.numbers(50), { ...request, verify: true });
    expect(job).toMatchObject({
      state: 'succeeded',
      counts: { matched: 20, written: 20, remaining: 0 },
    });
    expect(suite.filesWithRowData().filter((file) => !file.includes('/kept/'))).toEqual([]);
  });

  test('a job that writes nothing, or does not verify, has no count of what remains', async () => {
    const table = await suite.numbers(3);
    for (const request of [{ dryRun: true, verify: true }, {}]) {
      const job = await remove(table, { all: true, ...request });
      expect([job.state, job.counts.remaining]).toEqual(['succeeded', undefined]);
    }
  });

  test('verify fails a job whose selection a live writer has filled again, which can be undone', async () => {
    const table = await suite.numbers(10);
    const job = await removeAround(
      table,
      { where: 'n < 5', verify: true, undoable: true },
      'INSERT INTO $t (id, n) VALUES (100, 1)',
      'UPDATE $t SET n = 2 WHERE id = 9',
      'INSERT INTO $t (id, n) VALUES (101, 99)',
    );
    expect(job).toMatchObject({ ...REMAINS, counts: { matched: 5, written: 5, remaining: 2 } });
    expect((await suite.control(job.id, 'undo')).body.counts.written).toBe(5);
    expect(await table.rows()).toHaveLength(12);
  });

  test('verify counts a partition of static cells alone, if whole partitions were selected', async () => {
    const table = await createPartitions();
    const rows = await remove(table, { where: 'id = 1 AND c > 0', verify: true });
    expect(rows).toMatchObject({ state: 'succeeded', counts: { written: 7, remaining: 0 } });

    const write = 'INSERT INTO $t (id, s) VALUES (3, 1)';
    const partitions = await removeAround(table, { where: 'id IN (1, 2, 3)', verify: true }, write);
    expect(partitions).toMatchObject({ ...REMAINS, counts: { written: 7, remaining: 1 } });
    expect(await table.rows('id')).toEqual([{ id: 3 }]);
  });

  test('verify of cleared columns counts the rows that still hold one', async () => {
    const job = await removeAround(
      await suite.numbers(10),
      { all: true, columns: ['note'], verify: true },
      "INSERT INTO $t (id, n, note) VALUES (100, 1, 'late')",
      'INSERT INTO $t (id, n) VALUES (101, 1)',
    );
    expect(job).toMatchObject({ ...REMAINS, counts: { written: 10, remaining: 1 } });
  });

  describe.runIf(dialect === 'cassandra')('of a cell dated in the future', () => {
    async function createFutureRow() {
      const table = await createPartitions();
      await table.cql(`UPDATE $t ${FAR_FUTURE} SET v = 9 WHERE id = 1 AND c = 4`);
      return table;
    }

    test.each([{}, { approval: true }, { undoable: true }])(
      'a delete by its write time, with %j, skips the row and says why',
      async (guard: any) => {
        const table = await createFutureRow();
        const request = { where: 'writetime(v) > now()', ...guard };
        const job = await (guard.approval ? removeAround : remove)(table, request);
        expect(job).toMatchObject({
          state: 'succeeded',
          counts: { matched: 1, written: 0, skipped: 1 },
        });
        expect(job.warnings.join()).toContain('future');
        expect(await table.rows()).toHaveLength(14);
      },
    );

    test.each([
      { action: 'delete', where: 'id = 1 AND c > 0' },
      { action: 'delete', where: 'id = 1', columns: ['v'] },
      { action: 'update', where: 'id = 1', set: 'v = 0' },
    ])('an undoable %j, which reads write times, skips it among the others', async (request) => {
      const table = await createFutureRow();
      const job = await suite.app.job({ ...request, table: table.name, undoable: true });
      expect(job.counts).toMatchObject({ matched: 7, written: 6, skipped: 1 });
      expect(job.warnings.join()).toContain('future');
    });

    test('verify finds the row that outlived a delete, and names the cause', async () => {
      const job = await remove(await createFutureRow(), { where: 'id = 1', verify: true });
      expect(job).toMatchObject({ ...REMAINS, counts: { remaining: 1 } });
      expect(job.error.detail).toContain('future');
    });
  });
});

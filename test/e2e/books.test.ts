import { describe, expect, test } from 'vitest';
import { BOOKS, createBooksTable, STEPS } from '../../src/local/books.js';
import { DIALECTS } from '../support/dialects.js';
import { useSuite } from '../support/suite.js';

describe.each(DIALECTS)('the books walk-through on %s', (dialect) => {
  const suite = useSuite(dialect);

  async function booksTable(name, primaryKey) {
    const table = `${suite.keyspace.name}.${name}`;
    await suite.keyspace.cql(createBooksTable(table, primaryKey));
    const read = async () =>
      (await suite.keyspace.cql(`SELECT * FROM ${table}`))
        .map((row) => ({ ...row, book_price: row.book_price && Number(row.book_price.toFixed(2)) }))
        .sort((a, b) => a.book_id.localeCompare(b.book_id));
    return { table, read };
  }

  test.each([
    ['one', 'book_id'],
    ['two', 'book_id, book_pub_year'],
  ])('leaves the right rows after every step, with a key of %s', async (name, primaryKey) => {
    const { table, read } = await booksTable(name, primaryKey);
    for (const [index, step] of STEPS.entries()) {
      const request = { ...step.request, table };
      const before = await read();
      const plan = await suite.app.request('POST', '/plans', request);
      expect(step.access, step.title).toContain(plan.body.access);
      expect(plan.body.estimate, step.title).toMatchObject({ rows: step.written, exact: true });
      expect(await read()).toEqual(before);

      const { status, body } = await suite.app.request('POST', '/jobs?wait=60', request);
      expect(status, step.title).toBe(200);
      expect(body.counts).toMatchObject({
        matched: step.written,
        written: step.written,
        skipped: 0,
      });
      expect(await read(), step.title).toEqual(step.rows);
      const shown = (await suite.app.request('GET', `/tables/${table}/rows`)).body.items;
      expect(shown).toEqual(expect.arrayContaining([...step.rows]));

      if (index === 0) {
        const lives = await suite.keyspace.cql(`SELECT TTL(book_name) AS ttl FROM ${table}`);
        expect(lives.filter(({ ttl }) => ttl > 9_999_000)).toHaveLength(5);
      }
      if (index === 3) expect(plan.body.pushed).toEqual(['book_pub_year = 1887']);
    }
  });

  test('spares another edition of a deleted book, and takes a quote in a key as data', async () => {
    const { table, read } = await booksTable('editions', 'book_id, book_pub_year');
    const reprint = { ...BOOKS[0], book_pub_year: 1950 };
    await suite.app.job({
      action: 'upsert',
      table,
      rows: [BOOKS[0], reprint, { ...BOOKS[0], book_id: "o'brien" }],
    });
    const job = await suite.app.job({ action: 'delete', table, where: 'book_pub_year = 1887' });
    expect(job.counts.written).toBe(2);
    expect(await read()).toEqual([reprint]);
  });
});

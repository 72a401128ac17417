import { expect, it } from 'vitest';
import { findName, nearestName, qualified, requireColumn } from '../../src/cql/names.js';

const names = ['book_price', 'userId', 'userid', 'Order', '__proto__', 'a"b'];
const table: any = { keyspace: 'shop', name: 'books', columns: names.map((name) => ({ name })) };

it('doubles the quotes in a name', () => {
  expect(qualified({ keyspace: 'K', name: 'a"; DROP' })).toBe('"K"."a""; DROP"');
});

it.each([
  ['userId', 'userId'],
  ['userid', 'userid'],
  ['USERID', undefined],
  ['order', 'Order'],
  ['"order"', undefined],
  ['"Order"', 'Order'],
  ['"a""b"', 'a"b'],
  ['__proto__', '__proto__'],
  ['constructor', undefined],
])('finds %s as %s', (written, found) => {
  expect(findName(table.columns, written)?.name).toBe(found);
});

it.each([
  ['book_prcie', 'book_price'],
  ['price', 'book_price'],
  ['"order"', 'Order'],
  ['weight', undefined],
  ['', undefined],
])('takes "%s" for a misspelling of %s', (written, nearest) => {
  expect(nearestName(names, written)).toBe(nearest);
});

it.each([
  ['bookprice', 'did you mean "book_price"?'],
  ['USERID', 'did you mean "userId" or "userid"?'],
  ['weight', `its columns are ${names.join(', ')}`],
])('says what to write in place of the column %s', (written, hint) => {
  const message = `shop.books has no column "${written}"; ${hint}`;
  expect(() => requireColumn(table, written, 'columns[0]')).toThrow(
    expect.objectContaining({ code: 'unknown_column', errors: [{ path: 'columns[0]', message }] }),
  );
});

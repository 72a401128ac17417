// Microsoft's Spark recipes for deleting and upserting books, as Ringsweep jobs.

export interface Book {
  book_id: string;
  book_author: string;
  book_name: string;
  book_pub_year: number;
  book_price: number | null;
}

export interface Step {
  title: string;
  /** A job request, less its `table`. */
  request: Record<string, unknown>;
  /** The access paths that the plan may take. Step 5's depends on the primary key. */
  access: readonly string[];
  written: number;
  /** The table afterwards, in order of `book_id`. */
  rows: readonly Book[];
  /** A filter that every row matches afterwards. */
  everyRow?: string;
}

export const BOOKS_KEYSPACE = 'books_ks';
export const BOOKS_TABLE = `${BOOKS_KEYSPACE}.books`;

export function createBooksTable(table: string, primaryKey = 'book_id, book_pub_year'): string {
  return (
    `CREATE TABLE IF NOT EXISTS ${table} (book_id text, book_author text, book_name text, ` +
    `book_pub_year int, book_price float, PRIMARY KEY (${primaryKey}))`
  );
}

function book(id: string, name: string, year: number, price: number | null): Book {
  return {
    book_id: id,
    book_author: 'Arthur Conan Doyle',
    book_name: name,
    book_pub_year: year,
    book_price: price,
  };
}

export const BOOKS: readonly Book[] = [
  book('b00001', 'A study in scarlet', 1887, 11.33),
  book('b00023', 'A sign of four', 1890, 22.45),
  book('b00300', 'The hounds of Baskerville', 1901, 12.25),
  book('b00501', 'The memoirs of Sherlock Holmes', 1893, 14.22),
  book('b01001', 'The adventures of Sherlock Holmes', 1892, 19.83),
];

const knighted = [...BOOKS, book('b09999', 'The return of Sherlock Holmes', 1905, null)].map(
  (row) => ({ ...row, book_author: 'Sir Arthur Conan Doyle' }),
);
const repriced = knighted.map((row) =>
  row.book_id === 'b00300' ? { ...row, book_price: 99.33 } : row,
);
const five = repriced.filter((row) => row.book_id !== 'b00001');
const four = five.filter((row) => row.book_id !== 'b01001');

export const STEPS: readonly Step[] = [
  {
    title: 'Upsert five books that expire',
    request: { action: 'upsert', ttl: 10_000_000, consistency: 'ALL', rows: BOOKS },
    access: ['rows'],
    written: 5,
    rows: BOOKS,
    everyRow: 'ttl(book_name) > 9000000',
  },
  {
    title: 'Upsert them with a new author and no prices, and add a sixth',
    request: {
      action: 'upsert',
      rows: knighted.map(({ book_id, book_author, book_name, book_pub_year }) => ({
        book_id,
        book_author,
        book_name,
        book_pub_year,
      })),
    },
    access: ['rows'],
    written: 6,
    rows: knighted,
  },
  {
    title: 'Update one price, by key',
    request: {
      action: 'update',
      set: 'book_price = 99.33',
      where: "book_id = 'b00300' and book_pub_year = 1901",
    },
    access: ['keys'],
    written: 1,
    rows: repriced,
  },
  {
    title: 'Delete by a filter, scanning token ranges',
    request: { action: 'delete', where: 'book_pub_year = 1887' },
    access: ['scan'],
    written: 1,
    rows: five,
  },
  {
    title: 'Delete by partition key, with no scan',
    request: { action: 'delete', where: "book_id = 'b01001'" },
    access: ['partitions', 'keys'],
    written: 1,
    rows: four,
  },
  {
    title: 'Delete a column from every row',
    request: { action: 'delete', all: true, columns: ['book_price'] },
    access: ['scan'],
    written: 4,
    rows: four.map((row) => ({ ...row, book_price: null })),
  },
  {
    title: 'Delete every row',
    request: { action: 'delete', all: true },
    access: ['scan'],
    written: 4,
    rows: [],
  },
];

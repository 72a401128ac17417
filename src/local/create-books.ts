import { Client } from 'cassandra-driver';
import { BOOKS_KEYSPACE, BOOKS_TABLE, createBooksTable, type Book } from './books.js';
import type { LocalCassandra } from './cassandra/start-cassandra.js';

/** Creates the books table. It takes only a Cassandra that we started, never the user's. */
export async function createBooks(cassandra: LocalCassandra, rows: readonly Book[]): Promise<void> {
  const client = new Client({
    contactPoints: [`${cassandra.address}:${cassandra.port}`],
    localDataCenter: 'datacenter1',
    protocolOptions: { maxVersion: 4 },
    socketOptions: { connectTimeout: 30_000, readTimeout: 60_000 },
    isMetadataSyncEnabled: false,
  });
  try {
    await client.execute(
      `CREATE KEYSPACE IF NOT EXISTS ${BOOKS_KEYSPACE} ` +
        "WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}",
    );
    await client.execute(createBooksTable(BOOKS_TABLE));
    for (const row of rows) {
      await client.execute(`INSERT INTO ${BOOKS_TABLE} JSON ?`, [JSON.stringify(row)]);
    }
  } finally {
    await client.shutdown();
  }
}

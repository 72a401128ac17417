// The one shape of table that the fixtures use: filling it, saving it and putting it back.
import type { scratchKeyspace } from '../support/cassandra.js';

export type Keyspace = Awaited<ReturnType<typeof scratchKeyspace>>;

export const SCHEMA = `(p int, c int, s text STATIC, n int, note text, tags set<text>,
  log list<int>, attrs map<text, int>, PRIMARY KEY (p, c))`;
const CELLS = ['s', 'n', 'note', 'tags', 'log', 'attrs'];
const PARTITIONS = [0, 1, 2, 3, 4, 5, 6, 7];

/** Stored changes hold absolute expiries, so a fixture lasts this long: nine and a half years. */
const TTL_SECONDS = 300_000_000;
const MONTH_MS = 30 * 86_400_000;

export interface SavedRow {
  p: number;
  c: number | null;
  /** Write times are in microseconds, and expiries in milliseconds. */
  cells: Record<string, { value: unknown; writtenAt: number; expiresAt?: number }>;
}

const sendBatch = (keyspace: Keyspace, statements: string[]) =>
  keyspace.cql(`BEGIN UNLOGGED BATCH ${statements.join('; ')} APPLY BATCH`);

export async function createTable(keyspace: Keyspace, table: string, schema = SCHEMA) {
  await keyspace.cql(`CREATE TABLE $ks.${table} ${schema}`);
  const [{ id }] = await keyspace.cql(
    `SELECT id FROM system_schema.tables WHERE keyspace_name = '$ks' AND table_name = '${table}'`,
  );
  return String(id);
}

/** Forty rows, in which `n` is 10 p + c. The note of each partition's third row expires. */
export async function fillTable(keyspace: Keyspace, table: string) {
  for (const p of PARTITIONS) {
    const inserts = [0, 1, 2, 3, 4].map(
      (c) => `INSERT INTO $ks.${table} (p, c, s, n, note, tags, log, attrs) VALUES
        (${p}, ${c}, 'shelf ${p}', ${10 * p + c}, 'né ${c}', {'a', 't${c}'}, [${p}, ${c}], {'k': ${c}})`,
    );
    await sendBatch(keyspace, inserts);
    await keyspace.cql(
      `UPDATE $ks.${table} USING TTL ${TTL_SECONDS} SET note = 'brief' WHERE p = ${p} AND c = 2`,
    );
  }
}

/** Another writer changes some rows while a job rests, which the job has to notice. */
export async function disturbTable(keyspace: Keyspace, table: string) {
  await keyspace.cql(`UPDATE $ks.${table} SET n = 1001 WHERE p IN (0, 3, 6) AND c = 3`);
}

export async function saveRows(keyspace: Keyspace, table: string): Promise<SavedRow[]> {
  const selectors = CELLS.map(
    (name) =>
      `toJson(${name}) AS ${name}, maxwritetime(${name}) AS ${name}_at, ttl(${name}) AS ${name}_ttl`,
  );
  const found = await keyspace.cql(`SELECT p, c, ${selectors.join(', ')} FROM $ks.${table}`);
  return found.map((row) => {
    const cells = CELLS.filter((name) => row[`${name}_at`] !== null).map((name) => {
      const [ttl] = [row[`${name}_ttl`]].flat();
      const expiresAt = ttl ? Date.now() + ttl * 1000 : undefined;
      return [
        name,
        { value: JSON.parse(row[name]), writtenAt: Number(row[`${name}_at`]), expiresAt },
      ];
    });
    return { p: row.p, c: row.c, cells: Object.fromEntries(cells) };
  });
}

/** Cells keep their write times, because jobs date writes at a past read or at their creation. */
export async function restoreRows(keyspace: Keyspace, table: string, rows: SavedRow[]) {
  function restoreRow({ p, c, cells }: SavedRow) {
    const updates = Object.entries(cells).map(([name, { value, writtenAt, expiresAt }]) => {
      const ttl = expiresAt ? Math.round((expiresAt - Date.now()) / 1000) : 0;
      return `UPDATE $ks.${table} USING TIMESTAMP ${writtenAt} AND TTL ${ttl}
        SET ${name} = fromJson($$${JSON.stringify(value)}$$)
        WHERE p = ${p} ${name === 's' ? '' : `AND c = ${c}`}`;
    });
    if (c === null) return updates;
    const oldest = Math.min(...Object.values(cells).map(({ writtenAt }) => writtenAt));
    return [
      `INSERT INTO $ks.${table} (p, c) VALUES (${p}, ${c}) USING TIMESTAMP ${oldest}`,
      ...updates,
    ];
  }
  const partitions = [...new Set(rows.map(({ p }) => p))];
  await Promise.all(
    partitions.map((p) =>
      sendBatch(keyspace, rows.filter((row) => row.p === p).flatMap(restoreRow)),
    ),
  );
}

/** A line for each row, with the month, counted from `since`, in which a cell expires. */
export async function describeRows(keyspace: Keyspace, table: string, since: number) {
  return (await saveRows(keyspace, table)).map(({ p, c, cells }) => {
    const shown = Object.entries(cells).map(([name, { value, expiresAt }]) => {
      const life = expiresAt ? ` until month ${Math.round((expiresAt - since) / MONTH_MS)}` : '';
      return `${name}=${JSON.stringify(value)}${life}`;
    });
    return `${p}/${c} ${shown.join(' ')}`;
  });
}

// A job acts only on the database, the table and the files that it was planned against.
import { isDeepStrictEqual } from 'node:util';
import type { Session } from '../cassandra/session.js';
import { RingsweepError } from '../contract/errors.js';
import { tableName, type Column, type Table } from '../cql/table.js';
import { fileChanged } from '../sweep/input/input-files.js';
import { inPool } from '../sweep/pool.js';
import type { Shared } from './services.js';
import { inputFilesOf, type JobSpec } from './spec.js';
import { checkAllowed } from './tables.js';

export function isSameDatabase(session: Session, database: readonly string[]): boolean {
  return database.some((mark) => session.identity.includes(mark));
}

export function checkDatabase(session: Session, database: readonly string[]): void {
  if (isSameDatabase(session, database)) return;
  const detail =
    'This was created against another database than the one that the app is now connected to.';
  throw new RingsweepError(
    'wrong_database',
    `${detail} Point CASSANDRA_HOST back at it, or submit it anew.`,
  );
}

export async function checkTable(
  { settings }: Shared,
  session: Session,
  spec: JobSpec,
): Promise<void> {
  const { table, request } = spec;
  checkDatabase(session, spec.database);
  await checkAllowed(settings, session, table);
  // Whole rows that are saved for an undo would lose a column that the job does not know.
  const savesRows = request.undoable === true && request.action === 'delete' && !request.columns;
  const change = changeOf(
    table,
    await session.describeTable(table.keyspace, table.name),
    savesRows,
  );
  if (!change) return;
  const remedy = spec.undone ? 'Its old values no longer fit.' : 'Submit the job again.';
  throw new RingsweepError(
    'schema_changed',
    `${tableName(table)} changed after the job was created: ${change}. ${remedy}`,
  );
}

function changeOf(
  pinned: Table,
  current: Table | undefined,
  noNewColumns: boolean,
): string | undefined {
  if (!current) return 'it was dropped';
  if (current.id !== pinned.id) return 'it was dropped and created again';
  const altered = pinned.columns.map((column) => changeOfColumn(column, current)).find(Boolean);
  if (altered) return altered;
  return noNewColumns && current.columns.length > pinned.columns.length
    ? 'it has a new column'
    : undefined;
}

export function changeOfColumn(
  { name, type, kind, descending }: Column,
  current: Table | undefined,
): string | undefined {
  const now = current?.columns.find((column) => column.name === name);
  if (!now) return `the column ${name} is gone`;
  const isSame = isDeepStrictEqual([now.type, now.kind, now.descending], [type, kind, descending]);
  return isSame ? undefined : `the column ${name} has another type`;
}

/** A file that has been read may be deleted, but one that was replaced is not what was meant. */
export async function checkFiles({ store }: Shared, spec: JobSpec): Promise<void> {
  await inPool(16, inputFilesOf(spec)?.files ?? [], async ({ name, etag }) => {
    const current = await store.files.stat(name);
    if (current && current.etag !== etag) throw fileChanged(name);
  });
}

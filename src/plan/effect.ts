import { fieldError } from '../contract/errors.js';
import type { ShownRequest } from '../contract/job-request.js';
import { requireColumn } from '../cql/names.js';
import {
  columnsOfKind,
  hasCounters,
  isKey,
  tableName,
  type Column,
  type Table,
} from '../cql/table.js';
import { columnReads, type Assignment } from '../expression/expression.js';
import type { Selection } from './selection.js';

/**
 * What a job does to a row: `remove` it, `clear` or `set` cells of it, `insert` it; or, in an
 * undo, `restore` a removed row or `revert` cells.
 */
export type Verb = 'remove' | 'clear' | 'set' | 'insert' | 'restore' | 'revert';

export interface Effect {
  readonly verb: Verb;
  /** The regular and static columns whose cells change. */
  readonly targets: readonly Column[];
  /** In an undo, the `ttl` that the job gave its writes. */
  readonly writtenTtl?: number;
}

/** What an undo has to know of the job that it takes back. */
export interface Reversal {
  readonly verb: 'restore' | 'revert';
  readonly targets: readonly string[];
  /**
   * Which of a row's images counts, where a replay saved several. A delete takes the row as it
   * finds it; an update may find only its own earlier write, with a new expiry.
   */
  readonly image: 'first' | 'last';
  readonly writtenTtl?: number;
}

export function reversalOf({ verb, targets }: Effect, writtenTtl: number | undefined): Reversal {
  return {
    verb: verb === 'remove' ? 'restore' : 'revert',
    targets: targets.map(({ name }) => name),
    image: verb === 'set' ? 'first' : 'last',
    writtenTtl,
  };
}

export function reversedEffect(table: Table, { verb, targets, writtenTtl }: Reversal): Effect {
  return {
    verb,
    writtenTtl,
    targets: targets.map((name) => table.columns.find((column) => column.name === name)!),
  };
}

/** Undefined for a job that only reads. Refuses what the table or the selection rules out. */
export function effectOf(
  request: ShownRequest,
  table: Table,
  selection: Selection,
  set: readonly Assignment[],
): Effect | undefined {
  if (request.action === 'count' || request.action === 'export') return undefined;
  if (request.action === 'upsert') {
    return { verb: 'insert', targets: columnsOfKind(table, 'regular', 'static') };
  }
  if (request.action === 'update') {
    set.forEach(checkStaticAssignment);
    return { verb: 'set', targets: set.map(({ column }) => column) };
  }
  if (request.columns) {
    const targets = namedColumns(table, request.columns);
    targets.forEach((column, at) => checkClearable(column, `columns[${at}]`, selection));
    return { verb: 'clear', targets };
  }
  const statics = selection.wholePartitions ? columnsOfKind(table, 'static') : [];
  return { verb: 'remove', targets: [...columnsOfKind(table, 'regular'), ...statics] };
}

export function namedColumns(table: Table, names: readonly string[]): Column[] {
  const columns = names.map((name, at) => requireColumn(table, name, `columns[${at}]`));
  const repeat = columns.findIndex((column, at) => columns.indexOf(column) < at);
  if (repeat >= 0) {
    throw fieldError(
      'invalid_request',
      `columns[${repeat}]`,
      `names ${columns[repeat]!.name} again`,
    );
  }
  return columns;
}

export function checkWritable({ action, undoable }: ShownRequest, table: Table): void {
  if (action === 'count' || action === 'export') return;
  const name = tableName(table);
  if (table.isView) {
    throw fieldError(
      'unsupported',
      'table',
      `${name} is a materialized view; write to its base table`,
    );
  }
  if (!hasCounters(table)) return;
  if (action !== 'delete') {
    const reason =
      'a write to a counter cannot be retried safely, so only delete, count and export work';
    throw fieldError('unsupported', 'action', `${name} is a counter table: ${reason}`);
  }
  if (undoable)
    throw fieldError('unsupported', 'undoable', 'a deleted counter cannot be written again');
}

function checkStaticAssignment({ column, value }: Assignment): void {
  if (column.kind !== 'static') return;
  const perRow = columnReads(value).find((read) =>
    ['clustering', 'regular'].includes(read.column.kind),
  );
  if (!perRow) return;
  const reason = `${column.name} is static, so it cannot be computed from ${perRow.column.name}`;
  throw fieldError('invalid_expression', 'set', `${reason}, which differs from row to row`);
}

function checkClearable(column: Column, path: string, selection: Selection): void {
  if (isKey(column)) {
    const remedy = 'leave out columns to delete whole rows';
    throw fieldError(
      'invalid_request',
      path,
      `${column.name} is part of the primary key; ${remedy}`,
    );
  }
  if (column.kind === 'static' && !selection.wholePartitions) {
    const remedy = 'select whole partitions, by partition-key and static columns alone';
    throw fieldError(
      'invalid_request',
      path,
      `${column.name} is static, shared by a partition's rows; ${remedy}`,
    );
  }
}

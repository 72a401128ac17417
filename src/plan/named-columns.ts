import { fieldError } from '../contract/errors.js';
import { requireColumn } from '../cql/names.js';
import type { Column, Table } from '../cql/table.js';

/** The columns that a request's `columns` names, each once. */
export function namedColumns(table: Table, names: readonly string[]): Column[] {
  const columns = names.map((name, at) => requireColumn(table, name, `columns[${at}]`));
  const repeat = columns.findIndex((column, at) => columns.indexOf(column) < at);
  if (repeat < 0) return columns;
  throw fieldError('invalid_request', `columns[${repeat}]`, `names ${columns[repeat]!.name} again`);
}

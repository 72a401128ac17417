import { fieldError } from '../../contract/errors.js';
import { columnsOfKind, isKey, type Column, type Table } from '../../cql/table.js';
import { namedColumns } from '../../plan/named-columns.js';
import type { Selection } from '../../plan/selection.js';

/** The regular and static columns whose cells a delete takes. */
export function chooseTargets(
  table: Table,
  selection: Selection,
  columns: readonly string[] | undefined,
): Column[] {
  if (!columns) {
    const statics = selection.wholePartitions ? columnsOfKind(table, 'static') : [];
    return [...columnsOfKind(table, 'regular'), ...statics];
  }
  const targets = namedColumns(table, columns);
  targets.forEach((column, at) => checkClearable(column, `columns[${at}]`, selection));
  return targets;
}

function checkClearable(column: Column, path: string, selection: Selection): void {
  const refuse = (message: string) =>
    fieldError('invalid_request', path, `${column.name} ${message}`);
  if (isKey(column))
    throw refuse('is part of the primary key; leave out columns to delete whole rows');
  if (column.kind === 'static' && !selection.wholePartitions) {
    const remedy = 'select whole partitions, by partition-key and static columns alone';
    throw refuse(`is static, shared by a partition's rows; ${remedy}`);
  }
}

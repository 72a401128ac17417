import { fieldError } from '../../contract/errors.js';
import { hasCounters, tableName, type Table } from '../../cql/table.js';

export function refuseView(table: Table): void {
  if (!table.isView) return;
  const message = `${tableName(table)} is a materialized view; write to its base table`;
  throw fieldError('unsupported', 'table', message);
}

export function refuseCounters(table: Table): void {
  if (!hasCounters(table)) return;
  const reason =
    'a write to a counter cannot be retried safely, so only delete, count and export work';
  throw fieldError('unsupported', 'action', `${tableName(table)} is a counter table: ${reason}`);
}

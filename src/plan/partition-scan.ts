import { columnsOfKind } from '../cql/table.js';
import { columnReads, type Expression } from '../expression/expression.js';
import type { Plan } from './plan.js';
import { valueReads } from './projection.js';
import { keyQuery, restrictQuery, type Query } from './queries.js';

/** A scan that lists partitions, and reads rows only in those that match. */
export interface PartitionScan {
  readonly list: Query;
  readonly lookup: Query;
}

export function isAboutPartitionKey(condition: Expression): boolean {
  return columnReads(condition).every(({ column }) => column.kind === 'partition');
}

/** Undefined unless the filter is on key columns alone, with a condition on the partition key. */
export function planPartitionScan(plan: Plan, query: Query): PartitionScan | undefined {
  const { table, dialect, selection, request } = plan;
  const key = columnsOfKind(table, 'partition');
  const narrows = (condition: Expression) =>
    isAboutPartitionKey(condition) && columnReads(condition).length > 0;
  const pays =
    dialect.distinct &&
    (request.optimize?.pushdown ?? true) &&
    selection.lookupKey.length === 0 &&
    selection.decidedByKey &&
    !selection.firstRowOnly &&
    columnsOfKind(table, 'clustering').length > 0 &&
    selection.residual.some(narrows);
  if (!pays) return undefined;
  return {
    list: keyQuery(table, [], valueReads(key), true),
    lookup: restrictQuery(table, { ...selection, lookupKey: key }, query),
  };
}

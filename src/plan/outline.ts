import type { PlanOutline } from '../contract/job.js';
import { columnsOfKind, tableName } from '../cql/table.js';
import { isMultiCell } from '../cql/types.js';
import { printExpression } from '../expression/print.js';
import type { Mutation, Plan } from './plan.js';
import type { Scope } from './scope.js';
import { accessOf } from './selection.js';
import { deleteCql, insertCql, updateCql } from './writes.js';

export function outlineOf(plan: Plan): PlanOutline {
  const { request, table, selection, mutation } = plan;
  const writes = mutation ? writeStatements(plan, mutation) : [];
  if (request.action === 'upsert')
    return { access: 'rows', pushed: [], residual: [], statements: writes };
  const isUndo = mutation && request.action === 'undo';
  return {
    access: isUndo ? 'keys' : accessOf(table, selection),
    pushed: selection.pushed.map(printExpression),
    residual: selection.residual.map(printExpression),
    statements: [isUndo ? mutation.rows.lookup.cql : plan.query.cql, ...writes],
  };
}

function writeStatements({ request, table }: Plan, mutation: Mutation): string[] {
  const { verb, rows, statics, wide, timestamps: timestamp } = mutation;
  if (wide) {
    const key = rows.key.filter((column) => column.kind === 'partition');
    return [deleteCql({ table, key, timestamp }, [], wide)];
  }
  const ttl = verb !== 'insert' || request.ttl !== undefined;
  const statementsOf = ({ kind, key, targets }: Scope): string[] => {
    const shape = { table, key, timestamp };
    if (kind === 'regular' && verb === 'remove') return [deleteCql(shape, [])];
    if (kind === 'regular' && (verb === 'insert' || verb === 'restore'))
      return [insertCql(shape, targets, ttl)];
    if (targets.length === 0) return [];
    return [
      verb === 'remove' || verb === 'clear'
        ? deleteCql(shape, targets)
        : updateCql(shape, targets, ttl),
    ];
  };
  return [...statementsOf(rows), ...(statics ? statementsOf(statics) : [])];
}

export interface Circumstances {
  /** The cap on all jobs, if there is one. */
  readonly cap: number | undefined;
  /** Every input row is known to give every column. */
  readonly completeRows: boolean;
}

/** What the user should know of any job with this plan. */
export function warningsOf(plan: Plan, { cap, completeRows }: Circumstances): string[] {
  const { request, dialect, mutation } = plan;
  const budget = request.throughput?.ruPerSecond;
  const warnings: string[] = [];
  if (dialect.metered && cap === undefined && budget === undefined) {
    warnings.push(
      'No RU budget is set, so the job takes all that the table gives and may slow other apps. Set throughput.ruPerSecond or RINGSWEEP_RU_PER_SECOND.',
    );
  }
  if (!dialect.metered && budget !== undefined) {
    warnings.push(
      'This server has no request units, so ruPerSecond has no effect. Use rowsPerSecond.',
    );
  }
  if (dialect.expiry === 'row' && request.action === 'upsert' && !completeRows) {
    warnings.push(
      "On Cosmos DB a write may set the whole row's expiry, so an upsert of some columns may change when the others expire.",
    );
  }
  const blind = mutation?.targets.filter(
    (column) =>
      isMultiCell(column.type) && plan.query.projection.find({ column, of: 'ttl' }) === undefined,
  );
  // Where a row has one expiry, any other cell tells it.
  const told =
    dialect.expiry === 'row' &&
    columnsOfKind(plan.table, 'regular').some(({ type }) => !isMultiCell(type));
  if (mutation?.verb === 'set' && request.ttl === undefined && blind?.length && !told) {
    const names = blind.map(({ name }) => name).join(', ');
    warnings.push(
      `This server does not report the expiry of ${names}, so the row's other cells, or else the table's default, decide it.`,
    );
  }
  return warnings;
}

/** What the user should know before starting the job. */
export function cautionsOf({ request, table, selection }: Plan): string[] {
  const { where, lookupKey } = selection;
  if (lookupKey.length > 0) return [];
  const cautions = [`The job reads all of ${tableName(table)}: a full scan of its token ranges.`];
  const everything = !where || (where.kind === 'constant' && where.value?.[0] === 1);
  if (everything && request.action === 'delete') cautions.push(deletesEverything(request.columns));
  return cautions;
}

export function deletesEverything(columns: readonly string[] | undefined): string {
  const effect = columns
    ? `${columns.join(', ')} will be cleared throughout`
    : 'the table will be empty';
  return `The delete matches every row: ${effect}.`;
}

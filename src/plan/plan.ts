import type { Consistency } from '../contract/consistency.js';
import type { ShownRequest } from '../contract/job-request.js';
import type { Dialect } from '../cql/dialect.js';
import { columnsOfKind, hasCounters, type Column, type Table } from '../cql/table.js';
import { checkExpressions } from '../expression/check.js';
import { columnReads } from '../expression/expression.js';
import {
  checkWritable,
  effectOf,
  namedColumns,
  reversedEffect,
  type Effect,
  type Reversal,
} from './effect.js';
import { valuesOf } from './projection.js';
import { selectionQuery, type Query } from './queries.js';
import type { Restriction } from './restriction.js';
import { scopesOf, stagingReads, type Scope } from './scope.js';
import { select, type Selection } from './selection.js';
import { widen } from './widening.js';

export interface PlanInput {
  readonly request: ShownRequest;
  readonly table: Table;
  readonly dialect: Dialect;
  /** Whether the server reports the TTL of an unfrozen collection. */
  readonly collectionMetadata: boolean;
  /** The value of `now()`, in epoch milliseconds. */
  readonly now: number;
  /** How many key columns the input rows give, if the job has input rows. */
  readonly inputKeyLength?: number;
  readonly reversal?: Reversal;
}

export interface Plan {
  readonly request: ShownRequest;
  readonly table: Table;
  readonly dialect: Dialect;
  readonly readConsistency: Consistency;
  readonly writeConsistency: Consistency;
  /** Every range is staged before any is applied. */
  readonly gated: boolean;
  readonly selection: Selection;
  /** Reads what staging needs. It starts with the exported columns, if any. */
  readonly query: Query;
  /** The same, with every cell's expiry: dearer, and needed once an update fills a null cell. */
  readonly queryWithExpiries: Query;
  readonly exported: readonly Column[];
  /** Undefined for a count or an export. */
  readonly mutation: Mutation | undefined;
}

export interface Mutation extends Effect {
  readonly rows: Scope;
  readonly statics: Scope | undefined;
  /** The clustering restrictions of a tombstone for each partition, in place of one a row. */
  readonly wide: readonly Restriction[] | undefined;
  /** When apply reads a row again before it writes. */
  readonly check: 'never' | 'stale' | 'always';
  readonly timestamps: boolean;
}

export function buildPlan(input: PlanInput): Plan {
  const { request, table, dialect, now, inputKeyLength, reversal } = input;
  checkWritable(request, table);
  const { where, named, set } = checkExpressions(request, { table, now });
  const pushdown = request.optimize?.pushdown ?? true;
  const selection = select(table, { where, named, inputKeyLength, pushdown });
  const gated =
    Boolean(request.dryRun) ||
    Boolean(request.approval) ||
    request.maxRows !== undefined ||
    inputKeyLength !== undefined ||
    reversal !== undefined;

  const effect = reversal
    ? reversedEffect(table, reversal)
    : effectOf(request, table, selection, set);
  const mutation = effect && {
    ...effect,
    ...scopesOf(input, effect, selection, set),
    wide: gated || !mayWiden(input, effect) ? undefined : widen(table, selection),
    check: checkOf(request, effect, selection),
    // The server refuses a timestamp on a counter table, even in a delete.
    timestamps: dialect.writeTimestamps && !hasCounters(table),
  };

  const exported = request.action === 'export' ? exportedColumns(request, table) : [];
  const queryOf = (withExpiries: boolean) =>
    selectionQuery(table, selection, [
      ...valuesOf([...exported, ...columnsOfKind(table, 'partition', 'clustering')]),
      ...selection.residual.flatMap(columnReads),
      ...(mutation && !mutation.wide ? stagingReads(input, mutation, withExpiries) : []),
    ]);

  return {
    request,
    table,
    dialect,
    readConsistency: request.readConsistency ?? dialect.readConsistency,
    writeConsistency: request.consistency ?? dialect.writeConsistency,
    gated,
    selection,
    query: queryOf(false),
    queryWithExpiries: queryOf(true),
    exported,
    mutation,
  };
}

/** A wide tombstone would take rows that nobody counted, approved or saved. */
function mayWiden({ request, dialect }: PlanInput, { verb }: Effect): boolean {
  return (
    verb === 'remove' &&
    dialect.wideDeletes &&
    !request.undoable &&
    (request.optimize?.widen ?? true)
  );
}

function checkOf(request: ShownRequest, { verb }: Effect, selection: Selection): Mutation['check'] {
  if (request.undoable || request.action === 'undo') return 'always';
  if (verb === 'insert') return 'never';
  return verb !== 'set' && selection.decidedByKey ? 'never' : 'stale';
}

function exportedColumns({ columns }: ShownRequest, table: Table): readonly Column[] {
  return columns ? namedColumns(table, columns) : table.columns;
}

import type { ShownRequest } from '../contract/job-request.js';
import type { Dialect } from '../cql/dialect.js';
import { columnsOfKind, isKey, type Column, type Table } from '../cql/table.js';
import { isMultiCell } from '../cql/types.js';
import {
  columnReads,
  type Assignment,
  type Expression,
  type Read,
} from '../expression/expression.js';
import type { Effect } from './effect.js';
import { valuesOf } from './projection.js';
import { keyQuery, type Query } from './queries.js';
import type { Selection } from './selection.js';

/** A job changes rows, and a partition's static cells, separately: each is a scope. */
export interface Scope {
  readonly kind: 'regular' | 'static';
  readonly key: readonly Column[];
  /** The cells that are written. */
  readonly targets: readonly Column[];
  /**
   * The cells whose new values show that the change has been made: the targets, or for a row
   * whose job writes only static cells, those.
   */
  readonly witnesses: readonly Column[];
  /** For an update, the new value of each witness. */
  readonly assignments: readonly Assignment[];
  /** The cells that must still be as they were staged. */
  readonly compared: readonly Column[];
  /** The filter that must still hold. */
  readonly where: Expression | undefined;
  /** Reads one row, or one partition's static cells, for the check. */
  readonly lookup: Query;
}

interface Context {
  readonly request: ShownRequest;
  readonly table: Table;
  readonly dialect: Dialect;
  readonly collectionMetadata: boolean;
}

interface Scopes {
  readonly rows: Scope;
  readonly statics: Scope | undefined;
}

export function scopesOf(
  context: Context,
  effect: Effect,
  selection: Selection,
  set: readonly Assignment[],
): Scopes {
  const { request, table, dialect } = context;
  const { verb } = effect;
  const targetsOf = (kind: Scope['kind']) =>
    effect.targets.filter((column) => column.kind === kind);

  function scope(kind: Scope['kind']): Scope {
    const isRow = kind === 'regular';
    const key = isRow ? table.columns.filter(isKey) : columnsOfKind(table, 'partition');
    const targets = targetsOf(kind);
    const borrows = targets.length === 0 && ['set', 'clear', 'revert'].includes(verb);
    const witnesses = borrows ? effect.targets : targets;
    const assignments = witnesses.flatMap((witness) =>
      set.filter(({ column }) => column === witness),
    );

    // A row answers for the whole update, so that half of one is never written.
    const inputs = (isRow ? set : assignments).flatMap(({ column, value }) => [
      ...valuesOf([column]),
      ...columnReads(value),
    ]);
    const inputColumns = inputs.filter((read) => read.of === 'value').map((read) => read.column);
    const compared =
      request.action === 'undo' ? witnesses : [...new Set(inputColumns)].filter((c) => !isKey(c));
    // An update's static cells follow its rows, whose filter may not be about the partition.
    const where = isRow || verb !== 'set' ? selection.where : undefined;

    const needsValues = verb !== 'remove' || !isRow || request.undoable;
    const reads = [
      ...valuesOf([...key, ...(needsValues ? witnesses : [])]),
      ...inputs,
      ...(where ? columnReads(where) : []),
      ...(request.undoable || keepsExpiries(context, effect)
        ? expiryReads(context, columnsOfKind(table, kind))
        : []),
    ];
    const lookup = keyQuery(table, key, reads, !isRow && dialect.distinct);
    return { kind, key, targets, witnesses, assignments, compared, where, lookup };
  }

  return {
    rows: scope('regular'),
    statics: targetsOf('static').length > 0 ? scope('static') : undefined,
  };
}

/** What staging reads beyond the key and the filter. */
export function stagingReads(
  context: Context,
  mutation: Effect & Scopes,
  withExpiries: boolean,
): Read[] {
  const { rows, statics } = mutation;
  const scopes = statics ? [rows, statics] : [rows];
  const values = [
    ...valuesOf([...rows.compared, ...(statics?.targets ?? [])]),
    ...scopes.flatMap((scope) => scope.assignments.flatMap(({ value }) => columnReads(value))),
  ];
  if (!keepsExpiries(context, mutation)) return values;
  const written = scopes.filter((scope) => scope.targets.length > 0);
  const expiries = withExpiries
    ? expiryReads(context, columnsOfKind(context.table, ...written.map((scope) => scope.kind)))
    : expiryReads(context, mutation.targets).filter((read) => read.of === 'ttl');
  return [...values, ...expiries];
}

function keepsExpiries({ request }: Context, { verb }: Effect): boolean {
  return verb === 'set' && request.ttl === undefined;
}

/** A null TTL is a cell that lives for ever, or no cell: its write time tells which. */
function expiryReads({ collectionMetadata }: Context, columns: readonly Column[]): Read[] {
  return columns
    .filter((column) => collectionMetadata || !isMultiCell(column.type))
    .flatMap((column): Read[] => [
      { column, of: 'ttl' },
      { column, of: 'writetime' },
    ]);
}

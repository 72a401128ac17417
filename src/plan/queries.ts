import { qualified, quote } from '../cql/names.js';
import { columnsOfKind, type Column, type Table } from '../cql/table.js';
import type { Read } from '../expression/expression.js';
import { Projection } from './projection.js';
import { keyCql, restrictionCql } from './restriction.js';
import type { Selection } from './selection.js';

/** A SELECT that takes a key or two token bounds, and then `values`. */
export interface Query {
  readonly cql: string;
  /** The statement up to its WHERE. */
  readonly select: string;
  readonly projection: Projection;
  readonly values: readonly Buffer[];
}

export function selectionQuery(table: Table, selection: Selection, reads: Read[]): Query {
  return restrictQuery(table, selection, selectFrom(table, reads));
}

/** The same columns, under another selection. */
export function restrictQuery(
  table: Table,
  {
    lookupKey,
    restrictions,
    firstRowOnly,
  }: Pick<Selection, 'lookupKey' | 'restrictions' | 'firstRowOnly'>,
  { select, projection }: Pick<Query, 'select' | 'projection'>,
): Query {
  const bounds = lookupKey.length > 0 ? keyCql(lookupKey) : tokenBounds(table);
  const conditions = [...bounds, ...restrictions.map(restrictionCql)].join(' AND ');
  const limit = firstRowOnly ? ' PER PARTITION LIMIT 1' : '';
  const filtering = restrictions.length > 0 ? ' ALLOW FILTERING' : '';
  return {
    cql: `${select} WHERE ${conditions}${limit}${filtering}`,
    select,
    projection,
    values: restrictions.map((restriction) => restriction.value),
  };
}

/** With no key, it takes two token bounds. */
export function keyQuery(
  table: Table,
  key: readonly Column[],
  reads: Read[],
  distinct = false,
): Query {
  return restrictQuery(
    table,
    { lookupKey: key, restrictions: [] },
    selectFrom(table, reads, distinct),
  );
}

function selectFrom(table: Table, reads: Read[], distinct = false) {
  const projection = new Projection(reads);
  const verb = distinct ? 'SELECT DISTINCT' : 'SELECT';
  return { projection, select: `${verb} ${projection.cql} FROM ${qualified(table)}` };
}

/** Each row's token as the server computes it, between two bounds. */
export function tokensCql(table: Table): string {
  const conditions = tokenBounds(table).join(' AND ');
  return `SELECT ${tokenCql(table)} FROM ${qualified(table)} WHERE ${conditions}`;
}

function tokenCql(table: Table): string {
  const names = columnsOfKind(table, 'partition').map((column) => quote(column.name));
  return `token(${names.join(', ')})`;
}

function tokenBounds(table: Table): string[] {
  return [`${tokenCql(table)} > ?`, `${tokenCql(table)} <= ?`];
}

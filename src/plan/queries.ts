import { qualified, quote } from '../cql/names.js';
import { columnsOfKind, type Column, type Table } from '../cql/table.js';
import type { Read } from '../expression/expression.js';
import { Projection } from './projection.js';
import { keyCql, restrictionCql } from './restriction.js';
import type { Selection } from './selection.js';

/** A SELECT that takes a key or two token bounds, and then `values`. */
export interface Query {
  readonly cql: string;
  readonly projection: Projection;
  readonly values: readonly Buffer[];
}

export function selectionQuery(table: Table, selection: Selection, reads: Read[]): Query {
  const { lookupKey, restrictions } = selection;
  const projection = new Projection(reads);
  const bounds = lookupKey.length > 0 ? keyCql(lookupKey) : tokenBounds(table);
  const conditions = [...bounds, ...restrictions.map(restrictionCql)].join(' AND ');
  const filtering = restrictions.length > 0 ? ' ALLOW FILTERING' : '';
  return {
    cql: `SELECT ${projection.cql} FROM ${qualified(table)} WHERE ${conditions}${filtering}`,
    projection,
    values: restrictions.map((restriction) => restriction.value),
  };
}

export function keyQuery(
  table: Table,
  key: readonly Column[],
  reads: Read[],
  distinct = false,
): Query {
  const projection = new Projection(reads);
  const select = distinct ? 'SELECT DISTINCT' : 'SELECT';
  const conditions = keyCql(key).join(' AND ');
  const cql = `${select} ${projection.cql} FROM ${qualified(table)} WHERE ${conditions}`;
  return { cql, projection, values: [] };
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

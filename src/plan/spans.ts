import { comparator } from '../cql/compare.js';
import { quote } from '../cql/names.js';
import { columnsOfKind, isKey, type Column, type Table } from '../cql/table.js';
import type { Cell } from '../cql/types.js';
import { findKeySlice } from './key-slice.js';
import { partitionLength, type Key } from './keys.js';
import { keyCql, restrictionCql, type Restriction } from './restriction.js';

/** The part of a WHERE clause that names some neighbouring rows of one partition. */
export interface RowSlice {
  readonly cql: string;
  readonly values: readonly Cell[];
}

/**
 * The slices that together hold the rows from `first` to `last`, both included, and no others. The
 * keys are of one partition, in the table's order, and so are the slices.
 *
 * CQL compares values and not places, so one slice can only cover columns that run the same way:
 * 1. If all the remaining columns run one way, a slice of their tuple covers the span.
 * 2. If the keys agree on the next column, it is fixed and the rest is tried again.
 * 3. Otherwise there are the rows that share that column with `first`, those strictly between, and
 *    those that share it with `last`.
 */
export function sliceSpan(table: Table, first: Key, last: Key, useTuples: boolean): RowSlice[] {
  const columns = table.columns.filter(isKey);
  const isUniform = (from: number) =>
    from === columns.length - 1 ||
    (useTuples && columns.slice(from).every((c) => c.descending === columns[from]!.descending));

  /** Rows after `key`, or before it, by the columns from `from` up to `end`. */
  function bound(
    key: Key,
    side: 'after' | 'before',
    from: number,
    end: number,
    inclusive: boolean,
  ) {
    const names = columns.slice(from, end).map(({ name }) => quote(name));
    const operator = (side === 'after') === columns[from]!.descending ? '<' : '>';
    const wrap = (items: string[]) => (items.length > 1 ? `(${items.join(', ')})` : items.join());
    const cql = `${wrap(names)} ${operator}${inclusive ? '=' : ''} ${wrap(names.map(() => '?'))}`;
    return { cql, values: key.slice(from, end) };
  }

  const within = (key: Key, fixed: number, ...bounds: RowSlice[]): RowSlice => ({
    cql: [...keyCql(columns.slice(0, fixed)), ...bounds.map(({ cql }) => cql)].join(' AND '),
    values: [...key.slice(0, fixed), ...bounds.flatMap(({ values }) => values)],
  });

  /** The rows on one side of `key`, itself included, that share its first `from` columns. */
  function beside(key: Key, side: 'after' | 'before', from: number): RowSlice[] {
    if (isUniform(from)) return [within(key, from, bound(key, side, from, columns.length, true))];
    const farther = within(key, from, bound(key, side, from, from + 1, false));
    const nearer = beside(key, side, from + 1);
    return side === 'after' ? [...nearer, farther] : [farther, ...nearer];
  }

  for (let from = partitionLength(table); ; from++) {
    const between = (end: number, inclusive: boolean) =>
      within(
        first,
        from,
        bound(first, 'after', from, end, inclusive),
        bound(last, 'before', from, end, inclusive),
      );
    if (isUniform(from)) return [between(columns.length, true)];
    if (comparator(columns[from]!.type)(first[from]!, last[from]!) === 0) continue;
    return [
      ...beside(first, 'after', from + 1),
      between(from + 1, false),
      ...beside(last, 'before', from + 1),
    ];
  }
}

/** The CQL of every slice that a span of this table can have. */
export function listSpanShapes(table: Table): string[] {
  const columns = table.columns.filter(isKey);
  const blobs = {
    ...table,
    columns: columns.map((c): Column => ({ ...c, type: { kind: 'blob' } })),
  };
  const shapes = columnsOfKind(table, 'clustering').flatMap((column) => {
    const first = columns.map(() => Buffer.of(0));
    const last = first.with(columns.indexOf(column), Buffer.of(1));
    return sliceSpan(blobs, first, last, true).map(({ cql }) => cql);
  });
  return [...new Set(shapes)];
}

/** The rows of one partition that the restrictions select. */
export function sliceRestricted(
  table: Table,
  key: Key,
  restrictions: readonly Restriction[],
): RowSlice {
  const partition = columnsOfKind(table, 'partition');
  return {
    cql: [...keyCql(partition), ...restrictions.map(restrictionCql)].join(' AND '),
    values: [...key.slice(0, partition.length), ...restrictions.map(({ value }) => value)],
  };
}

/**
 * The restrictions in key order, if they select neighbouring rows: equalities on a prefix of the
 * clustering key, and then at most a range of the next column.
 */
export function asOneSlice(
  table: Table,
  restrictions: readonly Restriction[],
): Restriction[] | undefined {
  if (restrictions.some(({ operator }) => operator.startsWith('CONTAINS'))) return undefined;
  const slice = findKeySlice(table, [], restrictions);
  return slice.length === restrictions.length ? slice : undefined;
}

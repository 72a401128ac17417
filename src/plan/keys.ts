import { stringifyJson } from '../contract/json.js';
import { sameBytes } from '../cql/bytes.js';
import { comparator } from '../cql/compare.js';
import type { Table } from '../cql/table.js';
import type { Cell, InputCell } from '../cql/types.js';
import { toJson } from '../cql/values.js';
import { MAX_KEY_BYTES } from './restriction.js';

export type Row = readonly Cell[];
export type Key = readonly Cell[];

export function partitionLength(table: Table): number {
  return table.columns.findLastIndex((column) => column.kind === 'partition') + 1;
}

export function pick(row: Row, slots: readonly number[]): Cell[] {
  const cells = new Array<Cell>(slots.length);
  for (let at = 0; at < slots.length; at++) cells[at] = row[slots[at]!] ?? null;
  return cells;
}

/** Whether the first `length` cells are the same bytes. */
export function samePrefix(
  a: readonly InputCell[],
  b: readonly InputCell[],
  length: number,
): boolean {
  for (let at = 0; at < length; at++) if (!sameBytes(a[at]!, b[at]!)) return false;
  return true;
}

/**
 * Orders the keys of one partition as the server does; other partitions by their bytes. Keys
 * that tie name one row, as the clustering values 1.0 and 1.00 do.
 */
export function keyOrder(table: Table, length: number) {
  const orders = table.columns.slice(0, length).map(({ kind, type, descending }) => {
    const compare =
      kind === 'partition' ? (a: Buffer, b: Buffer) => a.compare(b) : comparator(type);
    return descending ? (a: Buffer, b: Buffer) => compare(b, a) : compare;
  });
  return (a: readonly InputCell[], b: readonly InputCell[]): number => {
    for (let at = 0; at < length; at++) {
      const [left, right] = [a[at], b[at]];
      // The place of a partition without rows is before any row.
      const order = left && right ? orders[at]!(left, right) : Number(!right) - Number(!left);
      if (order !== 0) return order;
    }
    return 0;
  };
}

/** Why no row can have this key prefix, if that is so. */
export function keyFault(
  key: readonly InputCell[],
  partition: number,
  length: number,
): string | undefined {
  if (partition === 1 && key[0]!.length === 0) return 'a partition key cannot be empty';
  let partitionBytes = 0;
  let clusteringBytes = 0;
  for (let at = 0; at < length; at++) {
    if (at < partition) partitionBytes += key[at]!.length + (partition > 1 ? 3 : 0);
    else clusteringBytes += key[at]!.length;
  }
  return Math.max(partitionBytes, clusteringBytes) > MAX_KEY_BYTES
    ? 'the key is longer than 65,535 bytes'
    : undefined;
}

export function describeKey(table: Table, key: Key): string {
  const parts = key.map((cell, at) => {
    const { name, type } = table.columns[at]!;
    return `${name} = ${stringifyJson(toJson(type, cell)).slice(0, 100)}`;
  });
  return parts.join(', ');
}

/** A text that two keys share only if their first `length` cells are the same bytes. */
export function keyText(key: Key, length: number): string {
  if (length === 1) return key[0]!.toString('latin1');
  let text = '';
  for (let at = 0; at < length; at++) text += `${key[at]!.length}:${key[at]!.toString('latin1')}`;
  return text;
}

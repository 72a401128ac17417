import { comparator } from '../cql/compare.js';
import { columnsOfKind, type Column, type Table } from '../cql/table.js';
import type { Cell, CqlType } from '../cql/types.js';
import type { Expression } from '../expression/expression.js';
import { hasOneSpelling } from './spellings.js';

/** Beyond this many lookups, a filter is left to a scan. */
const MOST_KEYS = 2_000_000;

/** The keys that a filter names with `=` and `IN`: every combination of one value per column. */
export interface ListedKeys {
  /** For each column of a key prefix, its distinct values in order. */
  readonly choices: readonly (readonly Buffer[])[];
  /** The conditions that the lookups satisfy. */
  readonly conditions: readonly Expression[];
}

export function listKeys(table: Table, conditions: readonly Expression[]): ListedKeys | undefined {
  const partition = columnsOfKind(table, 'partition');
  const choices: Buffer[][] = [];
  const used: Expression[] = [];
  let count = 1;
  for (const column of columnsOfKind(table, 'partition', 'clustering')) {
    const condition = conditions.find((candidate) => valuesFor(column, candidate));
    if (!condition) break;
    const values = distinct(column.type, valuesFor(column, condition) ?? []);
    const isHashed = column.kind === 'partition';
    if (isHashed && !values.every((value) => hasOneSpelling(column.type, value))) break;
    count *= values.length;
    if (count > MOST_KEYS) break;
    choices.push(values);
    used.push(condition);
  }
  return choices.length < partition.length ? undefined : { choices, conditions: used };
}

export function countKeys(choices: ListedKeys['choices']): number {
  return choices.reduce((count, values) => count * values.length, 1);
}

/** The keys of one partition come one after another. */
export function keyAt(choices: ListedKeys['choices'], index: number): Cell[] {
  let rest = index;
  return choices
    .toReversed()
    .map((values) => {
      const value = values[rest % values.length]!;
      rest = Math.floor(rest / values.length);
      return value;
    })
    .reverse();
}

function valuesFor(column: Column, condition: Expression): readonly Cell[] | undefined {
  const isColumn = (side: Expression) => side.kind === 'column' && side.column.name === column.name;
  if (condition.kind === 'in' && isColumn(condition.operand)) return condition.values;
  if (condition.kind !== 'compare' || condition.operator !== '=') return undefined;
  const { left, right } = condition;
  return isColumn(left) && right.kind === 'constant' ? [right.value] : undefined;
}

function distinct(type: CqlType, values: readonly Cell[]): Buffer[] {
  const compare = comparator(type);
  return values
    .filter((value) => value !== null)
    .sort(compare)
    .filter((value, at, sorted) => at === 0 || compare(sorted[at - 1]!, value) !== 0);
}

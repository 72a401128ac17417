import { joinCellLists, type CellList } from '../cql/cell-list.js';
import { columnsOfKind, type Column, type Table } from '../cql/table.js';
import type { Cell } from '../cql/types.js';
import type { Expression } from '../expression/expression.js';
import { haveOneSpelling } from './spellings.js';

/** Beyond this many lookups, a filter is left to a scan. */
const MOST_KEYS = 2_000_000;

/** The keys that a filter names with `=` and `IN`: every combination of one value per column. */
export interface ListedKeys {
  /** For each column of a key prefix, its distinct values in order. */
  readonly choices: readonly CellList[];
  /** The conditions that the lookups satisfy. */
  readonly conditions: readonly Expression[];
}

export function listKeys(table: Table, conditions: readonly Expression[]): ListedKeys | undefined {
  const partition = columnsOfKind(table, 'partition');
  const choices: CellList[] = [];
  const used: Expression[] = [];
  let count = 1;
  for (const column of columnsOfKind(table, 'partition', 'clustering')) {
    const condition = conditions.find((candidate) => valuesFor(column, candidate));
    if (!condition) break;
    const values = valuesFor(column, condition)!;
    const isHashed = column.kind === 'partition';
    if (isHashed && !haveOneSpelling(column.type, values)) break;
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
      const value = values.at(rest % values.length);
      rest = Math.floor(rest / values.length);
      return value;
    })
    .reverse();
}

function valuesFor(column: Column, condition: Expression): CellList | undefined {
  const isColumn = (side: Expression) => side.kind === 'column' && side.column.name === column.name;
  if (condition.kind === 'in' && isColumn(condition.operand)) return condition.values.sorted;
  if (condition.kind !== 'compare' || condition.operator !== '=') return undefined;
  const { left, right } = condition;
  const value = isColumn(left) && right.kind === 'constant' && right.value;
  return value ? joinCellLists([[value]]) : undefined;
}

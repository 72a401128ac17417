import type { Table } from '../../cql/table.js';
import type { Cell, InputCell } from '../../cql/types.js';
import type { Mutation } from '../../plan/plan.js';
import { NONE, type Change } from '../change.js';
import { keyOrder, partitionLength, pick, samePrefix, type Key } from '../keys.js';
import type { InputRow } from './piece-format.js';

/** Each key once, with those of a partition together. */
export function distinctKeys(table: Table, rows: readonly InputRow[], keyLength: number): Key[] {
  const order = keyOrder(table, keyLength);
  const sorted = rows.toSorted((a, b) => a.token - b.token || order(a.cells, b.cells));
  return sorted
    .filter(
      (row, at) =>
        at === 0 ||
        row.token !== sorted[at - 1]!.token ||
        order(row.cells, sorted[at - 1]!.cells) !== 0,
    )
    .map(({ cells }) => cells.slice(0, keyLength) as Cell[]);
}

/**
 * One change for each key of a slice, and one for each partition's static cells. Where lines
 * share a key, the last to give a cell wins it.
 */
export function upsertChanges(
  table: Table,
  mutation: Mutation,
  rows: readonly InputRow[],
  readAt: number,
): Change[] {
  const partition = partitionLength(table);
  const keyLength = mutation.rows.key.length;
  const order = keyOrder(table, keyLength);
  const slotsOf = (columns: Table['columns'] = []) =>
    columns.map((column) => table.columns.indexOf(column));
  const [keySlots, rowSlots] = [slotsOf(mutation.rows.key), slotsOf(mutation.rows.targets)];
  const staticSlots = slotsOf(mutation.statics?.targets);
  const changes: Change[] = [];

  function add(
    kind: Change['kind'],
    key: Key,
    lines: readonly InputRow[],
    slots: readonly number[],
  ): void {
    const after = new Array<InputCell>(slots.length);
    for (let at = 0; at < slots.length; at++) {
      let cell: InputCell;
      for (let line = lines.length - 1; line >= 0 && cell === undefined; line--)
        cell = lines[line]!.cells[slots[at]!];
      after[at] = cell;
    }
    if (kind === 'static' && after.every((cell) => cell === undefined)) return;
    const weight = kind === 'static' ? 0 : lines.length;
    changes.push({ kind, key, weight, readAt, before: NONE, after, expiries: NONE, bare: false });
  }

  const keyOf = (lines: readonly InputRow[]) => pick(lines[0]!.cells as Cell[], keySlots);
  // The sorts are stable, so lines that tie stay in their order.
  for (const run of runsOf(rows, (a, b) => a.token === b.token)) {
    if (run.length === 1 && staticSlots.length === 0) {
      add('regular', keyOf(run), run, rowSlots);
      continue;
    }
    const byPartition = keyOrder(table, partition);
    run.sort((a, b) => byPartition(a.cells, b.cells));
    for (const lines of runsOf(run, (a, b) => samePrefix(a.cells, b.cells, partition))) {
      const sorted = lines.toSorted((a, b) => order(a.cells, b.cells));
      for (const same of runsOf(sorted, (a, b) => order(a.cells, b.cells) === 0))
        add('regular', keyOf(same), same, rowSlots);
      add('static', keyOf(lines).slice(0, partition), lines, staticSlots);
    }
  }
  return changes;
}

function* runsOf<T>(items: readonly T[], together: (a: T, b: T) => boolean): Generator<T[]> {
  for (let start = 0, end = 1; start < items.length; start = end++) {
    while (end < items.length && together(items[start]!, items[end]!)) end++;
    yield items.slice(start, end);
  }
}

import { upTo } from '../../concurrency/up-to.js';
import { ABSENT, NULL } from '../../cql/bytes.js';
import type { Column } from '../../cql/table.js';
import { hasTimestampClause, type PlanInput } from '../../plan/plan.js';
import type { WriteScope } from '../../plan/write-scope.js';
import { insertCql, updateCql, type WriteShape } from '../../plan/writes.js';
import { NONE, type Change } from '../../sweep/change-writer.js';
import { ttlFor } from '../../sweep/expiry.js';
import type { Bind, RowWrite, WriteContext } from '../../sweep/mutation.js';
import { weighKey, weighValues } from './batch-weight.js';

/** Each set of columns is a prepared statement. Past this many, unset values stand in. */
const MOST_SHAPES = 32;

/** How the cells of a scope are written: by INSERT, which makes the row too, or by UPDATE. */
export interface CellWriting {
  readonly inserts: boolean;
  /** One TTL for every cell, the table's default, or the expiries that each change holds. */
  readonly ttl: number | 'default' | 'kept';
}

/** The parts of a `RowWrite` that writes a change's `after` cells. */
export function writeCells(
  input: PlanInput,
  scope: WriteScope,
  writing: CellWriting,
): Omit<RowWrite, 'stage' | 'judge'> {
  const { targets } = scope;
  const inserts = writing.inserts && scope.kind === 'regular';
  const shape = { table: input.table, key: scope.key, timestamp: hasTimestampClause(input) };
  const writesNothing = targets.length === 0 && !inserts;
  const cql = (inserts ? insertCql : updateCql)(shape, targets, writing.ttl !== 'default');
  return {
    scope,
    statements: writesNothing ? [] : [cql],
    bind: () =>
      writesNothing ? () => true : bindCells(input, shape, targets, { ...writing, inserts }),
    size: (changes) => weighKey(changes) + weighValues(changes, targets),
    result: (after) => after,
  };
}

function bindCells(
  { dialect, keepsEachExpiry }: PlanInput,
  shape: WriteShape,
  targets: readonly Column[],
  { inserts, ttl: lifetime }: CellWriting,
): Bind {
  const all = upTo(targets.length);
  const shapes = new Map<string, string>();
  const ttlCells = new Map<number, Buffer[]>();

  function add(
    { changes, stamp, out }: WriteContext,
    insert: boolean,
    slots: number[],
    ttl: number | undefined,
  ): true {
    const name = `${insert ? 'insert' : 'update'}${slots === all ? '' : ` ${slots.join()}`}`;
    let cql = shapes.get(name);
    if (cql === undefined) {
      const columns = slots.map((slot) => targets[slot]!);
      shapes.set(name, (cql = (insert ? insertCql : updateCql)(shape, columns, ttl !== undefined)));
    }
    const life = ttl === undefined ? NONE : ttlCell(ttl);
    const values = out.add(cql, shape.key.length + slots.length + life.length + stamp.length);
    if (insert) {
      changes.copyKey(values);
      changes.copyAfter(values, slots);
    }
    values.cells(life);
    values.cells(stamp);
    if (!insert) {
      changes.copyAfter(values, slots);
      changes.copyKey(values);
    }
    return true;
  }

  function ttlCell(seconds: number): Buffer[] {
    let cells = ttlCells.get(seconds);
    if (!cells) {
      if (ttlCells.size > 1024) ttlCells.clear();
      ttlCells.set(seconds, (cells = [Buffer.allocUnsafe(4)]));
      cells[0]!.writeInt32BE(seconds);
    }
    return cells;
  }

  if (lifetime !== 'kept') {
    const ttl = lifetime === 'default' ? undefined : lifetime;
    return (context) => {
      const { changes } = context;
      const complete =
        !changes.hasAfter(ABSENT) || (dialect.unsetValues && shapes.size > MOST_SHAPES);
      const slots = complete ? all : all.filter((slot) => changes.afterLength(slot) !== ABSENT);
      return add(context, inserts, slots, ttl);
    };
  }

  // Cells keep their own expiries, so there is a statement for each distinct one.
  return (context) => {
    const { changes, index, now } = context;
    const expiry = changes.soleExpiry;
    if (expiry !== undefined && !(inserts && changes.hasAfter(NULL))) {
      const ttl = ttlFor(expiry, now);
      if (ttl !== undefined) return add(context, inserts, all, ttl);
    }
    const perRow = dialect.expiry === 'row';
    const change =
      perRow && !keepsEachExpiry ? levelExpiries(changes.at(index)) : changes.at(index);
    const groups = groupByTtl(change, all, inserts, perRow, now);
    for (const [at, [ttl, slots]] of groups.entries())
      add(context, inserts && at === 0, slots, ttl);
    return groups.length > 0;
  };
}

function levelExpiries(change: Change): Change {
  const longest = Math.max(...change.expiries);
  return { ...change, expiries: change.expiries.map(() => longest) };
}

/** The targets that are still to be written, by TTL. In a restored row the row's own comes first. */
function groupByTtl(
  change: Change,
  slots: number[],
  wholeRow: boolean,
  perRow: boolean,
  now: number,
) {
  const { after, expiries } = change;
  const groups = new Map<number, number[]>();
  if (wholeRow) {
    const ttl = ttlFor(expiries.at(-1)!, now);
    if (ttl === undefined) return [];
    groups.set(ttl, []);
  }
  // Where a row has one expiry, its cells all tell the same and make one group. If they differ, the
  // table keeps one for each cell after all.
  const rowTtl = perRow ? ttlFor(Math.max(...expiries), now) : undefined;
  if (perRow && rowTtl === undefined) return [];
  for (const slot of slots) {
    const ttl = after[slot] ? ttlFor(expiries[slot]!, now) : undefined;
    if (ttl !== undefined) groups.set(ttl, [...(groups.get(ttl) ?? []), slot]);
  }
  // A null needs no writing in a new row, and in an old one no TTL but the row's.
  const cleared = wholeRow ? [] : slots.filter((slot) => !after[slot]);
  const ttl = rowTtl ?? groups.keys().next().value ?? 0;
  if (cleared.length > 0) groups.set(ttl, [...(groups.get(ttl) ?? []), ...cleared]);
  return [...groups];
}

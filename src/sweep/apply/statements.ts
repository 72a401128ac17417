import type { Statement } from '../../cassandra/session.js';
import type { InputCell } from '../../cql/types.js';
import type { Mutation, Plan } from '../../plan/plan.js';
import type { Scope } from '../../plan/scope.js';
import { deleteCql, insertCql, updateCql } from '../../plan/writes.js';
import type { Change } from '../change.js';
import { ttlFor } from '../expiry.js';
import { partitionLength } from '../keys.js';
import { upTo } from '../pool.js';

/** Adds a change's statements to `out`. False, with none added, if all that it would write has expired. */
type Write = (change: Change, stamp: readonly Buffer[], now: number, out: Statement[]) => boolean;

/** Each set of columns is a prepared statement. Past this many, unset values stand in. */
const MOST_SHAPES = 32;

/** Gives a function that turns changes into statements, at a timestamp in microseconds. */
export function createStatements(plan: Plan, mutation: Mutation) {
  const { rows, statics = rows } = mutation;
  const writes = {
    regular: writeOf(plan, mutation, rows),
    static: writeOf(plan, mutation, statics),
    wide: wideDelete(plan, mutation),
  };
  let stampedAt = NaN;
  let stamp: Buffer[] = [];

  return (change: Change, micros: number, now: number, out: Statement[]): boolean => {
    if (mutation.timestamps && micros !== stampedAt) {
      stampedAt = micros;
      stamp = [Buffer.allocUnsafe(8)];
      stamp[0]!.writeBigInt64BE(BigInt(micros));
    }
    return writes[change.kind](change, stamp, now, out);
  };
}

function wideDelete({ table }: Plan, { wide = [], timestamps }: Mutation): Write {
  const key = table.columns.slice(0, partitionLength(table));
  const cql = deleteCql({ table, key, timestamp: timestamps }, [], wide);
  const bounds = wide.map(({ value }) => value);
  return (change, stamp, _, out) =>
    out.push({ cql, values: [...stamp, ...change.key, ...bounds] }) > 0;
}

function writeOf(plan: Plan, { verb, timestamps }: Mutation, scope: Scope): Write {
  const { table, dialect, request } = plan;
  const { targets } = scope;
  const shape = { table, key: scope.key, timestamp: timestamps };
  const wholeRow = scope.kind === 'regular' && ['remove', 'insert', 'restore'].includes(verb);
  if (targets.length === 0 && !wholeRow) return () => true;
  if (verb === 'remove' || verb === 'clear') {
    const cql = deleteCql(shape, wholeRow ? [] : targets);
    return (change, stamp, _, out) => out.push({ cql, values: [...stamp, ...change.key] }) > 0;
  }

  const all = upTo(targets.length);
  const shapes = new Map<string, string>();
  const ttlCells = new Map<number, Buffer[]>();

  function statement(
    insert: boolean,
    slots: number[],
    ttl: number | undefined,
    change: Change,
    stamp: readonly Buffer[],
  ) {
    const name = `${insert ? 'insert' : 'update'}${slots === all ? '' : ` ${slots.join()}`}`;
    let cql = shapes.get(name);
    if (cql === undefined) {
      const columns = slots.map((slot) => targets[slot]!);
      shapes.set(name, (cql = (insert ? insertCql : updateCql)(shape, columns, ttl !== undefined)));
    }
    const cells: readonly InputCell[] =
      slots === all ? change.after : slots.map((slot) => change.after[slot]);
    const life = ttl === undefined ? [] : ttlCell(ttl);
    const values = insert
      ? [...change.key, ...cells, ...life, ...stamp]
      : [...life, ...stamp, ...cells, ...change.key];
    return { cql, values };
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

  if (verb === 'insert' || (verb === 'set' && request.ttl !== undefined)) {
    return (change, stamp, _, out) => {
      const { after } = change;
      const complete =
        !after.includes(undefined) || (dialect.unsetValues && shapes.size > MOST_SHAPES);
      const slots = complete ? all : all.filter((slot) => after[slot] !== undefined);
      return out.push(statement(wholeRow, slots, request.ttl, change, stamp)) > 0;
    };
  }

  // Cells keep their own expiries, so there is a statement for each distinct one.
  return (change, stamp, now, out) => {
    const { after, expiries } = change;
    const [first = Infinity] = expiries;
    if (expiries.every((expiry) => expiry === first) && !(wholeRow && after.includes(null))) {
      const ttl = ttlFor(first, now);
      if (ttl !== undefined) return out.push(statement(wholeRow, all, ttl, change, stamp)) > 0;
    }
    const groups = groupByTtl(change, all, wholeRow, dialect.expiry === 'row', now);
    for (const [at, [ttl, slots]] of groups.entries())
      out.push(statement(wholeRow && at === 0, slots, ttl, change, stamp));
    return groups.length > 0;
  };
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
  if (perRow) {
    const written = wholeRow ? slots.filter((slot) => after[slot]) : slots;
    const ttl = ttlFor(Math.max(...expiries), now);
    return ttl === undefined ? [] : [[ttl, written] as const];
  }
  for (const slot of slots) {
    const ttl = after[slot] ? ttlFor(expiries[slot]!, now) : undefined;
    if (ttl !== undefined) groups.set(ttl, [...(groups.get(ttl) ?? []), slot]);
  }
  // A null needs no writing in a new row, and no TTL in an old one.
  const cleared = wholeRow ? [] : slots.filter((slot) => !after[slot]);
  const [ttl = 0] = groups.keys();
  if (cleared.length > 0) groups.set(ttl, [...(groups.get(ttl) ?? []), ...cleared]);
  return [...groups];
}

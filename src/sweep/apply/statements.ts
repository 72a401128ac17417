import type { StatementWriter } from '../../cassandra/bound-statements.js';
import { ABSENT, NULL } from '../../cql/bytes.js';
import type { Mutation, Plan } from '../../plan/plan.js';
import type { Scope } from '../../plan/scope.js';
import { deleteCql, insertCql, updateCql } from '../../plan/writes.js';
import { NONE, type Change } from '../change.js';
import type { Changes } from '../changes.js';
import { ttlFor } from '../expiry.js';
import { partitionLength } from '../keys.js';
import { upTo } from '../pool.js';

/** The current change of `changes`, about to be sent. */
interface Occasion {
  readonly changes: Changes;
  readonly index: number;
  /** The timestamp, unless the plan sends none. */
  readonly stamp: readonly Buffer[];
  readonly now: number;
  readonly out: StatementWriter;
}

/** Adds a change's statements. False, with none added, if all that it would write has expired. */
type Write = (occasion: Occasion) => boolean;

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

  return (
    changes: Changes,
    index: number,
    micros: number,
    now: number,
    out: StatementWriter,
  ): boolean => {
    if (mutation.timestamps && micros !== stampedAt) {
      stampedAt = micros;
      stamp = [Buffer.allocUnsafe(8)];
      stamp[0]!.writeBigInt64BE(BigInt(micros));
    }
    changes.seek(index);
    return writes[changes.kinds[index]!]({ changes, index, stamp, now, out });
  };
}

function wideDelete({ table }: Plan, { wide = [], timestamps }: Mutation): Write {
  const key = table.columns.slice(0, partitionLength(table));
  const cql = deleteCql({ table, key, timestamp: timestamps }, [], wide);
  const bounds = wide.map(({ value }) => value);
  return deleteBy(cql, key.length, bounds);
}

function deleteBy(cql: string, keyLength: number, bounds: readonly Buffer[]): Write {
  return ({ changes, stamp, out }) => {
    const values = out.add(cql, stamp.length + keyLength + bounds.length);
    values.cells(stamp);
    changes.copyKey(values);
    values.cells(bounds);
    return true;
  };
}

function writeOf(plan: Plan, { verb, timestamps }: Mutation, scope: Scope): Write {
  const { table, dialect, request } = plan;
  const { targets } = scope;
  const shape = { table, key: scope.key, timestamp: timestamps };
  const wholeRow = scope.kind === 'regular' && ['remove', 'insert', 'restore'].includes(verb);
  if (targets.length === 0 && !wholeRow) return () => true;
  if (verb === 'remove' || verb === 'clear')
    return deleteBy(deleteCql(shape, wholeRow ? [] : targets), scope.key.length, NONE);

  const all = upTo(targets.length);
  const shapes = new Map<string, string>();
  const ttlCells = new Map<number, Buffer[]>();

  function add(
    { changes, stamp, out }: Occasion,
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
    const values = out.add(cql, scope.key.length + slots.length + life.length + stamp.length);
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

  if (verb === 'insert' || (verb === 'set' && request.ttl !== undefined)) {
    return (occasion) => {
      const { changes } = occasion;
      const complete =
        !changes.hasAfter(ABSENT) || (dialect.unsetValues && shapes.size > MOST_SHAPES);
      const slots = complete ? all : all.filter((slot) => changes.afterLength(slot) !== ABSENT);
      return add(occasion, wholeRow, slots, request.ttl);
    };
  }

  // Cells keep their own expiries, so there is a statement for each distinct one.
  return (occasion) => {
    const { changes, index, now } = occasion;
    const expiry = changes.soleExpiry;
    if (expiry !== undefined && !(wholeRow && changes.hasAfter(NULL))) {
      const ttl = ttlFor(expiry, now);
      if (ttl !== undefined) return add(occasion, wholeRow, all, ttl);
    }
    const groups = groupByTtl(changes.at(index), all, wholeRow, dialect.expiry === 'row', now);
    for (const [at, [ttl, slots]] of groups.entries())
      add(occasion, wholeRow && at === 0, slots, ttl);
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

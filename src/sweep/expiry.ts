import { readParts } from '../cql/framing.js';
import { columnsOfKind, type Column } from '../cql/table.js';
import { isMultiCell, type CqlType, type InputCell } from '../cql/types.js';
import type { Row } from '../plan/keys.js';
import type { Plan } from '../plan/plan.js';
import type { Projection } from '../plan/projection.js';
import type { WriteScope } from '../plan/write-scope.js';

/** The row's expiry is needed, and the query did not read enough to tell it. */
export class ExpiriesNeeded extends Error {}

const TTL_LIST: CqlType = { kind: 'list', element: { kind: 'int' }, frozen: true };

/** Reads when a scope's cells expire. Times are epoch milliseconds, and `Infinity` is never. */
export class Expiries {
  readonly #targets: (((row: Row) => number | undefined) | undefined)[];
  readonly #others: ((row: Row) => number | undefined)[];
  readonly #all: ((row: Row) => number | undefined)[];
  readonly #plan: Pick<Plan, 'table' | 'dialect'>;
  readonly #complete: boolean;

  constructor(
    plan: Pick<Plan, 'table' | 'dialect'>,
    scope: WriteScope,
    projection: Projection,
    /** The projection has the TTL of every cell that the server reports one for. */
    complete: boolean,
  ) {
    this.#plan = plan;
    this.#complete = complete;
    const others = columnsOfKind(plan.table, scope.kind).filter(
      (column) => !scope.targets.includes(column),
    );
    this.#targets = scope.targets.map((column) => secondsLeft(column, projection));
    this.#others = others.flatMap((column) => secondsLeft(column, projection) ?? []);
    this.#all = [...this.#targets.flatMap((seconds) => seconds ?? []), ...this.#others];
  }

  /** The expiry that each of `values` takes: its cell's, or else the row's. */
  forValues(row: Row, readAt: number, values: readonly InputCell[]): number[] {
    return this.#targets.map((seconds, at) => {
      // Where a row has one expiry, even writing a null sets it.
      if (!values[at] && this.#plan.dialect.expiry === 'cell') return Infinity;
      const own = seconds?.(row);
      return own === undefined ? this.ofRow(row, readAt) : readAt + own * 1000;
    });
  }

  /** That of its longest-lived cell. CQL cannot read the expiry of a row that has no cells. */
  ofRow(row: Row, readAt: number): number {
    if (!this.#complete) throw new ExpiriesNeeded();
    let longest = -1;
    for (const seconds of this.#all) longest = Math.max(longest, seconds(row) ?? -1);
    const seconds = longest >= 0 ? longest : this.#plan.table.defaultTtl || Infinity;
    return readAt + seconds * 1000;
  }

  hasOtherCells(row: Row): boolean {
    return this.#others.some((seconds) => seconds(row) !== undefined);
  }
}

/** Reads a cell's remaining life, undefined if it is null; a collection's is its longest. */
function secondsLeft(column: Column, projection: Projection) {
  const ttlSlot = projection.find({ column, of: 'ttl' });
  const valueSlot = projection.find({ column, of: 'value' });
  const liveSlot = valueSlot ?? projection.find({ column, of: 'writetime' });
  if (ttlSlot === undefined || liveSlot === undefined) return undefined;
  const multiCell = isMultiCell(column.type);

  return (row: Row): number | undefined => {
    const live = row[liveSlot];
    const ttl = row[ttlSlot];
    if (!live) return undefined;
    if (!ttl) return Infinity;
    if (!multiCell) return ttl.readInt32BE(0);
    // A user type's null fields have no TTL either, and do not live for ever.
    const fields =
      column.type.kind === 'udt'
        ? readParts(valueSlot === undefined ? TTL_LIST : column.type, live)
        : undefined;
    const lives = readParts(TTL_LIST, ttl)
      .filter((_, at) => !fields || fields[at])
      .map((part) => part?.readInt32BE(0) ?? Infinity);
    return lives.length > 0 ? lives.reduce((a, b) => Math.max(a, b)) : undefined;
  };
}

/** The TTL to write now: 0 for none, and undefined once expired, when 0 would mean for ever. */
export function ttlFor(expiry: number, now: number): number | undefined {
  if (expiry === Infinity) return 0;
  return expiry > now ? Math.max(1, Math.round((expiry - now) / 1000)) : undefined;
}

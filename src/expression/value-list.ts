import { randomInt } from 'node:crypto';
import { ITEMS_PER_STEP, runAtOnce, type Steps } from '../concurrency/steps.js';
import { sameBytes } from '../cql/bytes.js';
import type { CellList } from '../cql/cell-list.js';
import { comparator } from '../cql/compare.js';
import type { CqlType } from '../cql/types.js';

/** Types whose equal values are equal bytes. A decimal is not one: 1.0 equals 1.00. */
export const CANONICAL = new Set<CqlType['kind']>([
  'ascii',
  'text',
  'blob',
  'uuid',
  'timeuuid',
  'tinyint',
  'smallint',
  'int',
  'bigint',
  'timestamp',
  'date',
  'time',
]);

type Lookup = (cell: Buffer) => boolean;

/**
 * The values of an IN, of any type, tuples included. They may repeat. Their order and their index
 * are each worked out once, in steps if `sort` or `index` is run ahead of their first use.
 */
export class ValueList {
  #sorted: CellList | undefined;
  #lookup: Lookup | undefined;

  constructor(
    readonly type: CqlType,
    readonly cells: CellList,
  ) {}

  /** The distinct values, in the type's order. */
  get sorted(): CellList {
    return runAtOnce(this.sort());
  }

  /** Tests for one of the values by hash, or else by binary search. */
  get lookup(): Lookup {
    return runAtOnce(this.index());
  }

  *sort(): Steps<CellList> {
    return (this.#sorted ??= yield* this.cells.sortDistinct(comparator(this.type)));
  }

  *index(): Steps<Lookup> {
    return (this.#lookup ??= CANONICAL.has(this.type.kind)
      ? yield* hashCells(this.cells)
      : searchCells(yield* this.sort(), comparator(this.type)));
  }
}

function* hashCells(cells: CellList): Steps<Lookup> {
  // Each slot holds a cell's index plus one. At least half of the slots stay empty.
  const slots = new Uint32Array(2 ** (33 - Math.clz32(cells.length)));
  const mask = slots.length - 1;
  // The seed keeps any one list from colliding every time.
  const seed = randomInt(2 ** 31);
  function findSlot(cell: Buffer): number {
    let hash = seed;
    for (let at = 0; at < cell.length; at++) {
      hash = Math.imul(hash ^ cell[at]!, 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    let slot = hash & mask;
    while (slots[slot] !== 0 && !sameBytes(cells.at(slots[slot]! - 1), cell))
      slot = (slot + 1) & mask;
    return slot;
  }
  for (let index = 0; index < cells.length; index++) {
    slots[findSlot(cells.at(index))] = index + 1;
    if (index % ITEMS_PER_STEP === 0) yield;
  }
  return (cell) => slots[findSlot(cell)] !== 0;
}

function searchCells(sorted: CellList, compare: (a: Buffer, b: Buffer) => number): Lookup {
  return (cell) => {
    for (let low = 0, high = sorted.length; low < high;) {
      const middle = (low + high) >>> 1;
      const order = compare(cell, sorted.at(middle));
      if (order === 0) return true;
      if (order < 0) high = middle;
      else low = middle + 1;
    }
    return false;
  };
}

import { joinCellLists, type CellList } from '../cql/cell-list.js';
import { readParts, writeParts } from '../cql/framing.js';
import type { Cell, CqlType } from '../cql/types.js';
import { CANONICAL, ValueList } from './value-list.js';

/** The tuples of `(a, b) IN …`, each with every item and none of them null. */
export class RowList {
  readonly type: CqlType & { kind: 'tuple' };
  readonly values: ValueList;
  /** For each pattern of nulls that a row has had, the tuples with the same items left out. */
  readonly #partial = new Map<string, ValueList>();

  constructor(items: readonly CqlType[], cells: CellList) {
    this.type = { kind: 'tuple', items };
    // These tuples are all framed alike, so their bytes can be hashed if each item's can.
    const isHashable = items.every(({ kind }) => CANONICAL.has(kind));
    this.values = new ValueList(isHashable ? { kind: 'blob' } : this.type, cells);
  }

  includes(row: readonly Cell[]): boolean {
    return this.values.lookup(writeParts(row));
  }

  /** Whether some tuple agrees with all the items of the row that are not null. */
  mayInclude(row: readonly Cell[]): boolean {
    const pattern = row.map((cell) => (cell === null ? 0 : 1)).join('');
    let list = this.#partial.get(pattern);
    if (!list) {
      list = new ValueList(this.values.type, joinCellLists([this.#withNullsOf(row)]));
      this.#partial.set(pattern, list);
    }
    return list.lookup(writeParts(row));
  }

  *#withNullsOf(row: readonly Cell[]): Iterable<Buffer> {
    for (const cell of this.values.cells) {
      yield writeParts(readParts(this.type, cell).map((part, i) => (row[i] ? part : null)));
    }
  }
}

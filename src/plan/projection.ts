import { quote } from '../cql/names.js';
import { isKey, type Column } from '../cql/table.js';
import type { CqlType } from '../cql/types.js';
import type { Read } from '../expression/expression.js';

export const valueReads = (columns: readonly Column[]): Read[] =>
  columns.map((column) => ({ column, of: 'value' }));

const SMALL_TYPES: readonly CqlType['kind'][] = [
  ...(['boolean', 'tinyint', 'smallint', 'int', 'bigint', 'counter', 'float', 'double'] as const),
  ...(['date', 'time', 'timestamp', 'duration', 'uuid', 'timeuuid', 'inet'] as const),
];

const selector = ({ column, of }: Read) =>
  of === 'value' ? quote(column.name) : `${of.toUpperCase()}(${quote(column.name)})`;

/** A SELECT list: each read once, in order of first mention. */
export class Projection {
  /** It reads a value outside the key whose type does not bound its size. */
  readonly hasLargeCells: boolean;
  readonly #slots = new Map<string, number>();

  constructor(readonly reads: readonly Read[]) {
    this.hasLargeCells = reads.some(
      ({ column, of }) =>
        of === 'value' && !isKey(column) && !SMALL_TYPES.includes(column.type.kind),
    );
    for (const name of reads.map(selector)) {
      if (!this.#slots.has(name)) this.#slots.set(name, this.#slots.size);
    }
  }

  get cql(): string {
    return [...this.#slots.keys()].join(', ');
  }

  find(read: Read): number | undefined {
    return this.#slots.get(selector(read));
  }

  readonly requireSlot = (read: Read): number => {
    const slot = this.find(read);
    if (slot === undefined) throw new Error('The plan uses a column that it does not read');
    return slot;
  };

  valueSlots(columns: readonly Column[]): number[] {
    return valueReads(columns).map(this.requireSlot);
  }
}

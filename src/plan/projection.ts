import { quote } from '../cql/names.js';
import type { Column } from '../cql/table.js';
import type { Read } from '../expression/expression.js';

export const valueReads = (columns: readonly Column[]): Read[] =>
  columns.map((column) => ({ column, of: 'value' }));

const selector = ({ column, of }: Read) =>
  of === 'value' ? quote(column.name) : `${of.toUpperCase()}(${quote(column.name)})`;

/** A SELECT list: each read once, in order of first mention. */
export class Projection {
  readonly #slots = new Map<string, number>();

  constructor(readonly reads: readonly Read[]) {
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

import { listKeyColumns, withRole, type Column, type Row, type Schema } from './schemas.js';

interface Partition {
  /** The partition key and the static cells, in their places in a row. */
  readonly shared: Row;
  /** A row that no INSERT made lasts only as long as one of its cells. */
  readonly rows: Map<string, { cells: Row; inserted: boolean }>;
}

export const identity = (columns: Schema, row: Row) =>
  JSON.stringify(columns.map(({ at }) => row[at]));

/** A table in memory, which takes writes as CQL defines them. */
export class ModelTable {
  readonly #partitions = new Map<string, Partition>();

  constructor(readonly schema: Schema) {}

  /** Gives `columns` the values that they have in `row`, as an INSERT or else as an UPDATE. */
  write(row: Row, columns: Schema, insert = false): void {
    const { shared, rows } = this.#findPartition(row);
    const id = identity(listKeyColumns(this.schema), row);
    const found = rows.get(id) ?? { cells: this.#only(row, 'clustering'), inserted: false };
    for (const { at, role } of columns) (role === 'static' ? shared : found.cells)[at] = row[at];
    found.inserted ||= insert;
    if (found.inserted || this.#hasAny(found.cells, 'regular')) rows.set(id, found);
    else rows.delete(id);
  }

  remove(row: Row): void {
    this.#findPartition(row).rows.delete(identity(listKeyColumns(this.schema), row));
  }

  /** The row with this one's key, as it is now. */
  find(row: Row): Row | undefined {
    const { shared, rows } = this.#findPartition(row);
    const found = rows.get(identity(listKeyColumns(this.schema), row));
    return found?.cells.map((cell, at) => cell ?? shared[at]);
  }

  /** The key and the static cells of this row's partition, as they are now. */
  findStatics(row: Row): Row {
    return [...this.#findPartition(row).shared];
  }

  rows(): Row[] {
    return [...this.#partitions.values()].flatMap(({ shared, rows }) =>
      [...rows.values()].map(({ cells }) => cells.map((cell, at) => cell ?? shared[at])),
    );
  }

  /** The partitions that have static cells and no rows, as a SELECT shows them. */
  staticsAlone(): Row[] {
    return [...this.#partitions.values()]
      .filter(({ shared, rows }) => rows.size === 0 && this.#hasAny(shared, 'static'))
      .map(({ shared }) => [...shared]);
  }

  contents(): Row[] {
    return [...this.rows(), ...this.staticsAlone()];
  }

  #findPartition(row: Row): Partition {
    const id = identity(withRole(this.schema, 'partition'), row);
    if (!this.#partitions.has(id))
      this.#partitions.set(id, { shared: this.#only(row, 'partition'), rows: new Map() });
    return this.#partitions.get(id)!;
  }

  #only(row: Row, role: Column['role']): Row {
    return this.schema.map((column) => (column.role === role ? row[column.at] : null));
  }

  #hasAny(row: Row, role: Column['role']): boolean {
    return withRole(this.schema, role).some(({ at }) => row[at] !== null);
  }
}

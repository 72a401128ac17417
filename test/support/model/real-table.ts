import type { Dice } from './dice.js';
import { ModelTable } from './model-table.js';
import {
  listKeyColumns,
  joinNames,
  randomRow,
  withRole,
  type Row,
  type Schema,
} from './schemas.js';

type Cql = (text: string) => Promise<any[]>;

const literals = (columns: Schema, row: Row) =>
  columns.map(({ kind, at }) => (row[at] === null ? 'null' : kind.literal(row[at])));

function equations(columns: Schema, row: Row, separator: string): string {
  return literals(columns, row)
    .map((literal, at) => `${columns[at]!.quoted} = ${literal}`)
    .join(separator);
}

/** The table on the server, read and written with plain CQL. */
export class RealTable {
  readonly #cql: Cql;

  constructor(
    cql: Cql,
    readonly name: string,
    readonly schema: Schema,
  ) {
    this.#cql = cql;
  }

  async contents(): Promise<Row[]> {
    // The driver loses a column named __proto__.
    const selectors = this.schema.map(({ quoted, at }) => `${quoted} AS c${at}`);
    const rows = await this.#cql(`SELECT ${selectors.join(', ')} FROM ${this.name}`);
    return rows.map((row) =>
      this.schema.map(({ kind, at }) =>
        row[`c${at}`] === null ? null : kind.fromDriver(row[`c${at}`]),
      ),
    );
  }

  /** Replaces the contents, and gives their model. `updated` is the share of rows not inserted. */
  async refill(dice: Dice, updated: number): Promise<ModelTable> {
    const { name, schema } = this;
    const partition = withRole(schema, 'partition');
    const [key, statics] = [listKeyColumns(schema), withRole(schema, 'static')];
    const regular = withRole(schema, 'regular');
    const where = (columns: Schema, row: Row) => `WHERE ${equations(columns, row, ' AND ')}`;
    const old = await this.contents();
    await this.#batch(old.map((row) => `DELETE FROM ${name} ${where(partition, row)}`));

    const model = new ModelTable(schema);
    const statements: string[] = [];
    // Writes of one batch tie, so each key is written once.
    const seen = new Map<string, boolean>();
    for (const row of dice.times(10, 45, () => randomRow(dice, schema))) {
      const ofPartition = where(partition, row);
      if (statics.length > 0 && !seen.has(ofPartition)) {
        seen.set(ofPartition, dice.chance(0.25));
        model.write(row, statics);
        statements.push(`UPDATE ${name} SET ${equations(statics, row, ', ')} ${ofPartition}`);
      }
      const staysWithoutRows = seen.get(ofPartition);
      if (staysWithoutRows || seen.has(where(key, row))) continue;
      seen.set(where(key, row), true);
      const insert = regular.length === 0 || !dice.chance(updated);
      const all = [...key, ...regular];
      model.write(row, regular, insert);
      statements.push(
        insert
          ? `INSERT INTO ${name} (${joinNames(all)}) VALUES (${literals(all, row).join(', ')})`
          : `UPDATE ${name} SET ${equations(regular, row, ', ')} ${where(key, row)}`,
      );
    }
    await this.#batch(statements);
    return model;
  }

  async #batch(statements: string[]): Promise<void> {
    if (statements.length > 0)
      await this.#cql(`BEGIN UNLOGGED BATCH ${[...new Set(statements)].join('; ')} APPLY BATCH`);
  }
}

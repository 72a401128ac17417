import type { RowList } from '../../cassandra/session.js';
import { isKey, type Table } from '../../cql/table.js';
import {
  keyOrder,
  partitionLength,
  pick,
  samePrefix,
  type Key,
  type Row,
} from '../../plan/keys.js';
import type { Query } from '../../plan/queries.js';
import type { Position } from '../progress.js';
import { Pushdown } from './pushdown.js';

/** A reader's place among the pages of one query. */
export class Paging {
  pageSize: number;
  pageState: Buffer | undefined;
  /** The key of the last row given out. */
  last: Key | undefined;
  rereading: boolean;
  readonly pushdown: Pushdown;
  readonly #keySlots: number[];
  readonly #partitionLength: number;
  readonly #order: ReturnType<typeof keyOrder>;

  readonly #fullSize: number;

  constructor(table: Table, query: Query, fullSize: number, position: Position) {
    this.#fullSize = fullSize;
    this.pageSize = position.pageSize ?? fullSize;
    this.pageState =
      position.pageState === undefined ? undefined : Buffer.from(position.pageState, 'base64');
    this.last = position.last?.map((cell) => (cell === null ? null : Buffer.from(cell, 'base64')));
    this.rereading = position.rereading ?? false;
    this.pushdown = new Pushdown(query, position.unpushed);
    this.#keySlots = query.projection.valueSlots(table.columns.filter(isKey));
    this.#partitionLength = partitionLength(table);
    this.#order = keyOrder(table, this.#keySlots.length);
  }

  /** Moves past a page, and gives its rows that are new. */
  accept(page: { rows: RowList; pageState: Buffer | undefined }): RowList {
    const rows = this.rereading ? [...page.rows].filter((row) => this.#isNew(row)) : page.rows;
    const final = rows.at(-1);
    this.pageState = page.pageState;
    this.pageSize = Math.min(this.#fullSize, this.pageSize * 2);
    if (!page.pageState) [this.last, this.rereading] = [undefined, false];
    else if (final) this.last = pick(final, this.#keySlots);
    return rows;
  }

  /** False if pages are already of one row. */
  shrink(): boolean {
    const before = this.pageSize;
    this.pageSize = Math.ceil(before / 10);
    return before > 1;
  }

  /** Gives up the paging state, to start the last partition again. */
  rewind(): void {
    this.pageState = undefined;
    this.rereading = this.last !== undefined;
  }

  position(): Position {
    return {
      pageSize: this.pageSize < this.#fullSize ? this.pageSize : undefined,
      pageState: this.pageState?.toString('base64'),
      last: this.last?.map((cell) => cell?.toString('base64') ?? null),
      rereading: this.rereading,
      unpushed: this.pushdown.steps || undefined,
    };
  }

  #isNew(row: Row): boolean {
    const key = pick(row, this.#keySlots);
    const { last } = this;
    return !last || !samePrefix(key, last, this.#partitionLength) || this.#order(key, last) > 0;
  }
}

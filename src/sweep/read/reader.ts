import type { RowList } from '../../cassandra/session.js';
import { RingsweepError } from '../../contract/errors.js';
import { isKey, type Table } from '../../cql/table.js';
import type { Query } from '../../plan/queries.js';
import { keyOrder, partitionLength, pick, samePrefix, type Key, type Row } from '../keys.js';
import type { Position } from '../progress.js';

export interface Rows {
  readonly rows: RowList;
  /** When they were asked for, in epoch milliseconds. */
  readonly readAt: number;
}

/** Reads a range's rows, each once, with the rows of a partition together. */
export interface Reader {
  /** Undefined at the end. */
  next(): Promise<Rows | undefined>;
  /** Where a new reader would carry on. */
  position(): Position;
}

/** The range has to be read from its start, and what was read so far thrown away. */
export class Restart extends Error {
  constructor(readonly position: Position) {
    super('The range must be read again');
  }
}

/** Failures in a row, with no new row between them, before a reader gives up. */
export const MOST_FAILURES = 200;

export function unreadable(place: string, cause: string): RingsweepError {
  const remedy = 'Compact the table or let its tombstones expire, then resume the job.';
  return new RingsweepError(
    'range_unreadable',
    `${place} cannot be read, even row by row: ${cause}. ${remedy}`,
  );
}

/** A reader's place among the pages of one query. */
export class Paging {
  pageSize: number;
  pageState: Buffer | undefined;
  /** The key of the last row given out. */
  last: Key | undefined;
  rereading: boolean;
  readonly #keySlots: number[];
  readonly #partitionLength: number;
  readonly #order: ReturnType<typeof keyOrder>;

  constructor(
    table: Table,
    query: Query,
    private readonly fullSize: number,
    position: Position,
  ) {
    this.pageSize = position.pageSize ?? fullSize;
    this.pageState =
      position.pageState === undefined ? undefined : Buffer.from(position.pageState, 'base64');
    this.last = position.last?.map((cell) => (cell === null ? null : Buffer.from(cell, 'base64')));
    this.rereading = position.rereading ?? false;
    this.#keySlots = query.projection.slotsOf(table.columns.filter(isKey));
    this.#partitionLength = partitionLength(table);
    this.#order = keyOrder(table, this.#keySlots.length);
  }

  /** Moves past a page, and gives its rows that are new. */
  accept(page: { rows: RowList; pageState: Buffer | undefined }): RowList {
    const rows = this.rereading ? [...page.rows].filter((row) => this.#isNew(row)) : page.rows;
    const final = rows.at(-1);
    this.pageState = page.pageState;
    this.pageSize = Math.min(this.fullSize, this.pageSize * 2);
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
      pageSize: this.pageSize < this.fullSize ? this.pageSize : undefined,
      pageState: this.pageState?.toString('base64'),
      last: this.last?.map((cell) => cell?.toString('base64') ?? null),
      rereading: this.rereading,
    };
  }

  #isNew(row: Row): boolean {
    const key = pick(row, this.#keySlots);
    const { last } = this;
    return !last || !samePrefix(key, last, this.#partitionLength) || this.#order(key, last) > 0;
  }
}

import type { RequestFailure, RowList } from '../../cassandra/session.js';
import { compileFilter } from '../../expression/evaluate.js';
import type { Row } from '../../plan/keys.js';
import type { Query, Unpushed } from '../../plan/queries.js';
import { asCondition } from '../../plan/restriction.js';

/**
 * Who evaluates a query's pushed conditions: the server, until it refuses or cannot finish, and
 * from then on the reader. Either way the reader gives out the rows that meet them.
 */
export class Pushdown {
  /** The query to send. */
  query: Query;
  /** How many times conditions have been taken back. */
  steps = 0;
  readonly #tests: ((row: Row) => boolean)[] = [];

  constructor(query: Query, steps = 0) {
    this.query = query;
    while (this.steps < steps && this.query.unpushed) this.#unpush(this.query.unpushed);
  }

  /** Takes conditions back if they may be why a read failed, and tells whether it did. */
  unpushAfter({ kind }: RequestFailure): boolean {
    const { unpushed } = this.query;
    const mayHelp = kind === 'filtering' || (kind === 'heavy' && unpushed?.isLighter);
    if (!unpushed || !mayHelp) return false;
    this.#unpush(unpushed);
    return true;
  }

  /** The rows of a page that meet the conditions that were taken back. */
  select(rows: RowList): RowList {
    const tests = this.#tests;
    if (tests.length === 0) return rows;
    const selected: Row[] = [];
    for (const row of rows) if (tests.every((test) => test(row))) selected.push(row);
    return selected;
  }

  #unpush({ query, dropped }: Unpushed): void {
    this.query = query;
    this.steps++;
    for (const restriction of dropped)
      this.#tests.push(compileFilter(asCondition(restriction), query.projection.requireSlot));
  }
}

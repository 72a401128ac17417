import { StatementWriter } from '../../cassandra/bound-statements.js';
import type { WriteRequest } from '../../cassandra/session.js';
import type { Mutation } from '../../plan/plan.js';
import type { Changes } from '../changes.js';
import { partitionLength } from '../keys.js';
import { inPool } from '../pool.js';
import type { Sweep } from '../sweep.js';
import { createStatements } from './statements.js';

/** Changes that are due to be written, and what becomes of them. */
export interface Writes {
  readonly changes: Changes;
  /** Microseconds to add to each timestamp. */
  readonly clock: number;
  /** Timestamps by index, in epoch milliseconds, where they are not the time of the read. */
  readonly backdated?: readonly (number | undefined)[];
  /** Takes the index of each change that may have reached the table. */
  readonly sent?: Set<number>;
  settle(index: number, outcome: 'written' | 'skipped'): void;
}

/** Sends batches of changes. One whose read goes stale while it waits is left unsettled. */
export class Sender {
  readonly #statementsOf: ReturnType<typeof createStatements>;
  /** Filled and emptied within one turn. */
  readonly #out = new StatementWriter();
  readonly #partitionLength: number;
  readonly #freshMs: number;

  constructor(
    private readonly sweep: Sweep,
    mutation: Mutation,
  ) {
    this.#statementsOf = createStatements(sweep.plan, mutation);
    this.#partitionLength = partitionLength(sweep.plan.table);
    this.#freshMs = mutation.check === 'never' ? Infinity : sweep.freshMs;
  }

  send(writes: Writes, batches: Iterable<readonly number[]>): Promise<void> {
    return inPool(this.sweep.tuning.concurrency, batches, (batch) => this.#send(writes, batch));
  }

  #send(writes: Writes, batch: readonly number[]): Promise<void> {
    const { changes } = writes;
    let isStale = false;
    let expired: number[] = [];
    const build = (retry: number) => {
      const now = Date.now();
      isStale = batch.some((index) => now - changes.readAt(index) > this.#freshMs);
      if (isStale) return undefined;
      expired = this.#bind(writes, batch, retry, now);
      return this.#request(changes, batch);
    };

    let rows = 0;
    for (const index of batch) rows += changes.weights[index]!;
    return this.sweep.paced.write({ rows, build }).then(() => {
      if (isStale) return;
      for (const index of batch)
        writes.settle(index, expired.includes(index) ? 'skipped' : 'written');
    });
  }

  /** Gives the changes that had nothing left to write. */
  #bind(writes: Writes, batch: readonly number[], retry: number, now: number): number[] {
    const { changes, backdated, clock, sent } = writes;
    const expired: number[] = [];
    this.#out.clear();
    for (const index of batch) {
      sent?.add(index);
      // The end of the read's millisecond is later than all that the read saw. A retry goes
      // higher still: a list written twice at one timestamp has its items twice.
      const micros = (backdated?.[index] ?? changes.readAt(index)) * 1000 + 999 + clock + retry;
      if (!this.#statementsOf(changes, index, micros, now, this.#out)) expired.push(index);
    }
    return expired;
  }

  #request(changes: Changes, batch: readonly number[]): WriteRequest | undefined {
    const { table, writeConsistency } = this.sweep.plan;
    const statements = this.#out.take();
    if (statements.cqls.length === 0) return undefined;
    const partitionKey = changes.keyAt(batch[0]!, this.#partitionLength);
    return {
      statements,
      consistency: writeConsistency,
      route: { keyspace: table.keyspace, partitionKey },
    };
  }
}

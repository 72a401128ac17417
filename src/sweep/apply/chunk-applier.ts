import type { Statement } from '../../cassandra/session.js';
import type { Mutation } from '../../plan/plan.js';
import { encodeChanges, type Change, type Changes } from '../change.js';
import { partitionLength } from '../keys.js';
import { inPool, mapInPool } from '../pool.js';
import type { Sweep } from '../sweep.js';
import { batchesOf } from './batches.js';
import { createCheck, type Go } from './check.js';
import type { Outcomes } from './outcomes.js';
import { createStatements } from './statements.js';

interface Write extends Go {
  readonly index: number;
  /** It may have reached the table. */
  sent?: boolean;
}

export interface Chunk {
  readonly changes: Changes;
  readonly outcomes: Outcomes;
  /** A pause, an approval or a crash came after it was staged. */
  readonly interrupted: boolean;
  /** Microseconds to add to each timestamp. */
  readonly clock: number;
}

/** A change this near to going stale is checked now, not called off in the queue. */
const FRESH_SHARE = 0.8;
/** Checked changes go in rounds that are meant to take between these times. */
const ROUND = { first: 16, most: 2048, quickMs: 400, slowMs: 2000 };
const ROUND_BYTES = 8 * 2 ** 20;

/** Writes the changes of one range, checking those that are stale. */
export class ChunkApplier {
  readonly #statementsOf: ReturnType<typeof createStatements>;
  readonly #check: ReturnType<typeof createCheck> | undefined;
  #round = ROUND.first;
  #images = 0;

  constructor(
    private readonly sweep: Sweep,
    private readonly mutation: Mutation,
    private readonly range: number,
  ) {
    this.#statementsOf = createStatements(sweep.plan, mutation);
    this.#check = mutation.check === 'never' ? undefined : createCheck(sweep, mutation);
  }

  /** Settles these changes of the chunk. False if the activity's time ran out first. */
  async apply(chunk: Chunk, indexes: readonly number[]): Promise<boolean> {
    const isPending = (index: number) => chunk.outcomes.is(index, 'pending');
    let pending = indexes.filter(isPending);
    while (pending.length > 0) {
      if (this.#isStale(chunk, chunk.changes.at(pending[0]!)))
        await this.#checkAndWrite(chunk, pending.slice(0, this.#round));
      else await this.#write(chunk, this.#whileFresh(chunk, pending));
      pending = pending.filter(isPending);
      if (pending.length > 0 && this.sweep.due()) return false;
    }
    return true;
  }

  #isStale(chunk: Chunk, change: Change, now = Date.now()): boolean {
    const { check } = this.mutation;
    if (check !== 'stale') return check === 'always';
    return chunk.interrupted || now - change.readAt > this.sweep.freshMs * FRESH_SHARE;
  }

  *#whileFresh(chunk: Chunk, indexes: readonly number[]): Generator<Write> {
    const { batchRows } = this.sweep.tuning;
    for (let at = 0; at < indexes.length; at++) {
      const index = indexes[at]!;
      const change = chunk.changes.at(index);
      if (at > 0 && at % batchRows === 0 && (this.sweep.due() || this.#isStale(chunk, change)))
        return;
      yield { index, change, sent: false };
    }
  }

  async #checkAndWrite(chunk: Chunk, indexes: readonly number[]): Promise<void> {
    const { tuning, freshMs } = this.sweep;
    const started = performance.now();
    const verdicts = await mapInPool(tuning.concurrency, indexes, (index) =>
      this.#check!(chunk.changes.at(index)),
    );
    const writes: Write[] = [];
    for (const [at, verdict] of verdicts.entries()) {
      const index = indexes[at]!;
      if (typeof verdict === 'string') chunk.outcomes.settle(index, verdict);
      else writes.push({ ...verdict, index });
    }
    const saved = await this.#withImages(writes, () => this.#write(chunk, writes));

    const took = performance.now() - started;
    if (took > Math.min(ROUND.slowMs, freshMs / 2) || saved > ROUND_BYTES)
      this.#round = Math.ceil(this.#round / 2);
    else if (took < Math.min(ROUND.quickMs, freshMs / 8))
      this.#round = Math.min(ROUND.most, this.#round * 2);
  }

  /** Saves the old values before `write` destroys them. Gives their size. */
  async #withImages(writes: readonly Write[], write: () => Promise<void>): Promise<number> {
    const { store, paths, claim, plan } = this.sweep;
    if (!plan.request.undoable || writes.length === 0) return write().then(() => 0);
    const name = paths.image(this.range, claim, this.#images++);
    const imagesOf = (some: readonly Write[]) =>
      encodeChanges(some.flatMap(({ image }) => image ?? []));
    const images = imagesOf(writes);
    await this.sweep.confirm();
    await store.state.write(name, images);
    try {
      await write();
    } finally {
      // An undo must not bring back a row that the job spared and someone else then deleted.
      const sent = writes.filter((each) => each.sent);
      if (sent.length < writes.length) await store.state.write(name, imagesOf(sent));
    }
    return images.length;
  }

  #write(chunk: Chunk, writes: Iterable<Write>): Promise<void> {
    const { sweep, mutation } = this;
    return inPool(sweep.tuning.concurrency, batchesOf(sweep, mutation, writes), (batch) =>
      this.#send(chunk, batch),
    );
  }

  async #send(chunk: Chunk, batch: readonly Write[]): Promise<void> {
    const { channel, plan, freshMs } = this.sweep;
    const { table } = plan;
    const route = {
      keyspace: table.keyspace,
      partitionKey: batch[0]!.change.key.slice(0, partitionLength(table)),
    };
    let outcomes: ('written' | 'skipped')[] = [];

    const build = (retry: number) => {
      const now = Date.now();
      outcomes = [];
      if (this.#check && batch.some(({ change }) => now - change.readAt > freshMs))
        return undefined;
      const statements: Statement[] = [];
      outcomes = batch.map((write) => {
        write.sent = true;
        // The end of the read's millisecond is later than all that the read saw. A retry goes
        // higher still: a list written twice at one timestamp has its items twice.
        const micros = (write.backdated ?? write.change.readAt) * 1000 + 999 + chunk.clock + retry;
        return this.#statementsOf(write.change, micros, now, statements) ? 'written' : 'skipped';
      });
      return statements.length > 0
        ? { statements, consistency: plan.writeConsistency, route }
        : undefined;
    };

    let rows = 0;
    for (const { change } of batch) rows += change.weight;
    await channel.write({ rows, build });
    outcomes.forEach((outcome, at) => chunk.outcomes.settle(batch[at]!.index, outcome));
  }
}

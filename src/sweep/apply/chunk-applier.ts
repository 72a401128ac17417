import type { Mutation } from '../../plan/plan.js';
import { encodeChanges } from '../change.js';
import { Changes } from '../changes.js';
import { mapInPool, upTo } from '../pool.js';
import type { Sweep } from '../sweep.js';
import { batchesOf } from './batches.js';
import { createCheck, type Go } from './check.js';
import type { Outcomes } from './outcomes.js';
import { Sender } from './sender.js';

/** A change of the chunk, as its check found that it should be written. */
interface Checked extends Go {
  readonly index: number;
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
  readonly #sender: Sender;
  readonly #check: ReturnType<typeof createCheck> | undefined;
  #round = ROUND.first;
  #images = 0;

  constructor(
    private readonly sweep: Sweep,
    private readonly mutation: Mutation,
    private readonly range: number,
  ) {
    this.#sender = new Sender(sweep, mutation);
    this.#check = mutation.check === 'never' ? undefined : createCheck(sweep, mutation);
  }

  /** Settles these changes of the chunk. False if the activity's time ran out first. */
  async apply(chunk: Chunk, indexes: readonly number[]): Promise<boolean> {
    const isPending = (index: number) => chunk.outcomes.is(index, 'pending');
    let pending = indexes.filter(isPending);
    while (pending.length > 0) {
      if (this.#isStale(chunk, pending[0]!))
        await this.#checkAndWrite(chunk, pending.slice(0, this.#round));
      else await this.#writeWhileFresh(chunk, pending);
      pending = pending.filter(isPending);
      if (pending.length > 0 && this.sweep.due()) return false;
    }
    return true;
  }

  #isStale({ changes, interrupted }: Chunk, index: number): boolean {
    const { check } = this.mutation;
    if (check !== 'stale') return check === 'always';
    return interrupted || Date.now() - changes.readAt(index) > this.sweep.freshMs * FRESH_SHARE;
  }

  #writeWhileFresh(chunk: Chunk, indexes: readonly number[]): Promise<void> {
    const { changes, clock, outcomes } = chunk;
    return this.#sender.send(
      { changes, clock, settle: (index, outcome) => outcomes.settle(index, outcome) },
      this.#freshBatches(chunk, indexes),
    );
  }

  *#freshBatches(chunk: Chunk, indexes: readonly number[]): Generator<number[]> {
    for (const batch of batchesOf(this.sweep, this.mutation, chunk.changes, indexes)) {
      const first = batch[0]!;
      if (first !== indexes[0] && (this.sweep.due() || this.#isStale(chunk, first))) return;
      yield batch;
    }
  }

  async #checkAndWrite(chunk: Chunk, indexes: readonly number[]): Promise<void> {
    const { tuning, freshMs } = this.sweep;
    const started = performance.now();
    const verdicts = await mapInPool(tuning.concurrency, indexes, (index) =>
      this.#check!(chunk.changes.at(index)),
    );
    const checked: Checked[] = [];
    for (const [at, verdict] of verdicts.entries()) {
      const index = indexes[at]!;
      if (typeof verdict === 'string') chunk.outcomes.settle(index, verdict);
      else checked.push({ ...verdict, index });
    }
    const saved = await this.#withImages(checked, (sent) =>
      this.#writeChecked(chunk, checked, sent),
    );

    const took = performance.now() - started;
    if (took > Math.min(ROUND.slowMs, freshMs / 2) || saved > ROUND_BYTES)
      this.#round = Math.ceil(this.#round / 2);
    else if (took < Math.min(ROUND.quickMs, freshMs / 8))
      this.#round = Math.min(ROUND.most, this.#round * 2);
  }

  /** Saves the old values before `write` destroys them. Gives their size. */
  async #withImages(
    checked: readonly Checked[],
    write: (sent?: Set<number>) => Promise<void>,
  ): Promise<number> {
    const { store, paths, claim, plan } = this.sweep;
    if (!plan.request.undoable || checked.length === 0) return write().then(() => 0);
    const name = paths.image(this.range, claim, this.#images++);
    const imagesOf = (some: readonly Checked[]) =>
      encodeChanges(some.flatMap(({ image }) => image ?? []));
    const images = imagesOf(checked);
    await this.sweep.confirm();
    await store.state.write(name, images);
    const sent = new Set<number>();
    try {
      await write(sent);
    } finally {
      // An undo must not bring back a row that the job spared and someone else then deleted.
      if (sent.size < checked.length)
        await store.state.write(name, imagesOf(checked.filter((_, at) => sent.has(at))));
    }
    return images.length;
  }

  #writeChecked({ clock, outcomes }: Chunk, checked: readonly Checked[], sent?: Set<number>) {
    const changes = new Changes(encodeChanges(checked.map(({ change }) => change)));
    return this.#sender.send(
      {
        changes,
        clock,
        sent,
        backdated: checked.map(({ backdated }) => backdated),
        settle: (at, outcome) => outcomes.settle(checked[at]!.index, outcome),
      },
      batchesOf(this.sweep, this.mutation, changes, upTo(checked.length)),
    );
  }
}

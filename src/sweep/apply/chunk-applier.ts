import { mapInPool } from '../../concurrency/pool.js';
import { upTo } from '../../concurrency/up-to.js';
import { Changes } from '../change-reader.js';
import { encodeChanges } from '../change-writer.js';
import type { RangeContext } from '../context.js';
import type { BeforeWrite, Mutation, PendingWrite } from '../mutation.js';
import { BatchSender } from './batch-sender.js';
import { cutBatches } from './batches.js';
import { createCheck } from './check.js';
import type { Outcomes } from './outcomes.js';

/** A change of the chunk, as its check found that it should be written. */
interface Checked extends PendingWrite {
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
  readonly #sender: BatchSender;
  readonly #check: ReturnType<typeof createCheck> | undefined;
  #round = ROUND.first;
  readonly #context: RangeContext;
  readonly #mutation: Mutation;
  readonly #beforeWrite: BeforeWrite | undefined;

  constructor(context: RangeContext, mutation: Mutation, beforeWrite: BeforeWrite | undefined) {
    this.#context = context;
    this.#mutation = mutation;
    this.#beforeWrite = beforeWrite;
    this.#sender = new BatchSender(context, mutation);
    this.#check = mutation.check === 'never' ? undefined : createCheck(context, mutation);
  }

  /** Gives each of these changes an outcome. False if the activity's time ran out first. */
  async apply(chunk: Chunk, indexes: readonly number[]): Promise<boolean> {
    const isPending = (index: number) => chunk.outcomes.is(index, 'pending');
    let pending = indexes.filter(isPending);
    while (pending.length > 0) {
      if (this.#isStale(chunk, pending[0]!))
        await this.#checkAndWrite(chunk, pending.slice(0, this.#round));
      else await this.#writeWhileFresh(chunk, pending);
      pending = pending.filter(isPending);
      if (pending.length > 0 && this.#context.due()) return false;
    }
    return true;
  }

  #isStale({ changes, interrupted }: Chunk, index: number): boolean {
    const { check } = this.#mutation;
    if (check !== 'stale') return check === 'always';
    return interrupted || Date.now() - changes.readAt(index) > this.#context.freshMs * FRESH_SHARE;
  }

  #writeWhileFresh(chunk: Chunk, indexes: readonly number[]): Promise<void> {
    const { changes, clock, outcomes } = chunk;
    return this.#sender.send({ changes, clock }, this.#freshBatches(chunk, indexes), outcomes);
  }

  *#freshBatches(chunk: Chunk, indexes: readonly number[]): Generator<number[]> {
    for (const batch of cutBatches(this.#context, this.#mutation, chunk.changes, indexes)) {
      const first = batch[0]!;
      if (first !== indexes[0] && (this.#context.due() || this.#isStale(chunk, first))) return;
      yield batch;
    }
  }

  async #checkAndWrite(chunk: Chunk, indexes: readonly number[]): Promise<void> {
    const { tuning, freshMs } = this.#context;
    const started = performance.now();
    const verdicts = await mapInPool(tuning.concurrency, indexes, (index) =>
      this.#check!(chunk.changes.at(index)),
    );
    const checked: Checked[] = [];
    for (const [at, verdict] of verdicts.entries()) {
      const index = indexes[at]!;
      if (typeof verdict === 'string') chunk.outcomes.record(index, verdict);
      else checked.push({ ...verdict, index });
    }
    const saved = await this.#writeChecked(chunk, checked);

    const took = performance.now() - started;
    if (took > Math.min(ROUND.slowMs, freshMs / 2) || saved > ROUND_BYTES)
      this.#round = Math.ceil(this.#round / 2);
    else if (took < Math.min(ROUND.quickMs, freshMs / 8))
      this.#round = Math.min(ROUND.most, this.#round * 2);
  }

  /** Saves the rows' images, if the job keeps any, and then writes. Gives the images' size. */
  async #writeChecked({ clock, outcomes }: Chunk, checked: readonly Checked[]): Promise<number> {
    if (checked.length === 0) return 0;
    const listImages = (some: readonly Checked[]) => some.flatMap(({ image }) => image ?? []);
    const saved = await this.#beforeWrite?.save(listImages(checked));
    const changes = new Changes(encodeChanges(checked.map(({ change }) => change)));
    const sent = new Set<number>();
    try {
      await this.#sender.send(
        { changes, clock, backdated: checked.map(({ backdated }) => backdated) },
        cutBatches(this.#context, this.#mutation, changes, upTo(checked.length)),
        {
          sending: (at) => sent.add(at),
          record: (at, outcome) => outcomes.record(checked[at]!.index, outcome),
        },
      );
    } finally {
      // An undo must not bring back a row that the job spared and someone else then deleted.
      if (sent.size < checked.length)
        await saved?.keepOnly(listImages(checked.filter((_, at) => sent.has(at))));
    }
    return saved?.bytes ?? 0;
  }
}

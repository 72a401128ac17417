import { upTo } from '../concurrency/up-to.js';
import { partitionLength } from '../plan/keys.js';
import type { Changes } from './change-reader.js';
import type { ReadContext } from './context.js';
import type { Mutation } from './mutation.js';
import { joinNotes, type PartitionTail, type StageNotes } from './progress.js';
import { cutRuns, groupByPartition } from './runs.js';

/** Shows one chunk after another to the mutation's `inspect`, and follows partitions across them. */
export class Inspector {
  tail: PartitionTail | undefined;
  readonly #context: ReadContext;
  readonly #mutation: Mutation;

  constructor(context: ReadContext, mutation: Mutation, tail?: PartitionTail) {
    this.#context = context;
    this.#mutation = mutation;
    this.tail = tail;
  }

  group(changes: Changes): number[][] {
    return groupByPartition(this.#context.plan.table, changes, upTo(changes.kinds.length));
  }

  /** Whether the chunk starts in the partition that the last one ended in. */
  continues(changes: Changes): boolean {
    return this.tail?.key === this.#encodeKey(changes, 0);
  }

  inspect(changes: Changes, partitions = this.group(changes)): StageNotes {
    const { runs: rules, inspect } = this.#mutation;
    const count = changes.kinds.length;
    const runs = rules ? cutRuns(this.#context, rules, changes, upTo(count)) : [];
    const carried = this.continues(changes) ? this.tail?.total : undefined;
    const found = inspect?.({ changes, partitions, runs, carried });
    this.tail = { key: this.#encodeKey(changes, count - 1), total: found?.total ?? 0 };
    return joinNotes(found ?? {});
  }

  #encodeKey(changes: Changes, index: number): string {
    const key = changes.keyAt(index, partitionLength(this.#context.plan.table));
    return key.map((cell) => cell!.toString('base64')).join();
  }
}

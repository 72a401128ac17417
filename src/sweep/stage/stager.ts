import { sameBytes } from '../../cql/bytes.js';
import type { Row } from '../../plan/keys.js';
import type { Query } from '../../plan/queries.js';
import type { Change } from '../change-writer.js';
import type { Mutation, RowWrite, Stage } from '../mutation.js';

/**
 * Turns selected rows into changes with absolute values. A partition's own change, to its static
 * cells or by a wide tombstone, is held open and follows the partition's rows.
 */
export class Stager {
  #open: Change | undefined;
  #weight: number;
  readonly #emit: (change: Change) => void;
  readonly #partitionSlots: number[];
  /** Undefined where the partition's change takes its rows too. */
  readonly #stageRow: Stage | undefined;
  readonly #stagePartition: Stage | undefined;

  constructor(mutation: Mutation, query: Query, emit: (change: Change) => void, open?: Change) {
    const { rows, statics, wide } = mutation;
    const partition = wide ?? statics;
    this.#open = open;
    this.#weight = open?.weight ?? 0;
    this.#emit = emit;
    this.#partitionSlots = query.projection.valueSlots(partition?.scope.key ?? []);
    this.#stageRow = wide ? undefined : openStage(rows, query);
    this.#stagePartition = partition && openStage(partition, query);
  }

  /** The change of the partition that the rows so far end in. */
  get open(): Change | undefined {
    return this.#open && { ...this.#open, weight: this.#weight };
  }

  add(row: Row, isRow: boolean, readAt: number): void {
    if (this.#stagePartition) {
      const key = this.#open?.key;
      if (key && !this.#isIn(key, row)) this.close();
      this.#open ??= this.#stagePartition(row, readAt);
    }
    if (!isRow) return;
    if (!this.#stageRow) {
      this.#weight++;
      return;
    }
    const change = this.#stageRow(row, readAt);
    if (change) this.#emit(change);
  }

  close(): void {
    const { open } = this;
    if (open) this.#emit(open);
    this.#open = undefined;
    this.#weight = 0;
  }

  #isIn(partitionKey: Change['key'], row: Row): boolean {
    const slots = this.#partitionSlots;
    for (let at = 0; at < slots.length; at++)
      if (!sameBytes(row[slots[at]!]!, partitionKey[at]!)) return false;
    return true;
  }
}

function openStage({ stage }: RowWrite, query: Query): Stage {
  if (!stage) throw new Error('These changes are not staged from rows of the table');
  return stage(query);
}

import { sameBytes } from '../../cql/bytes.js';
import type { Cell } from '../../cql/types.js';
import type { Key, Row } from '../../plan/keys.js';
import type { Plan } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import { PLACE, type Change } from '../change-writer.js';
import { createFutureTest } from '../future-cells.js';
import type { Mutation, RowWrite, Stage } from '../mutation.js';

/** `place` has bits of `PLACE`. */
type Emit = (change: Change, place: number) => void;

/**
 * Turns selected rows into changes with absolute values. A partition's own change, to its static
 * cells or by a wide tombstone, is held open and follows the partition's rows.
 */
export class Stager {
  sawFutureCells = false;
  /** The place of a partition's own change. */
  readonly openPlace: number;
  #open: Change | undefined;
  #weight: number;
  #skipped = 0;
  #lastOrdinal = NaN;
  readonly #emit: Emit;
  readonly #seesNeighbours: boolean;
  readonly #partitionSlots: number[];
  /** Undefined where the partition's change takes its rows too. */
  readonly #stageRow: Stage | undefined;
  readonly #stagePartition: Stage | undefined;

  constructor(plan: Plan, mutation: Mutation, query: Query, open: Change | undefined, emit: Emit) {
    const { rows, statics, wide, runs } = mutation;
    const partition = wide ?? statics;
    // Format 1 has wide changes only in jobs without input, and would take the whole partition.
    const hasInput = plan.selection.lookupKey.length > 0 && !plan.selection.listed;
    this.openPlace = wide && hasInput ? PLACE.opens | PLACE.closes : 0;
    this.#emit = emit;
    this.#seesNeighbours = runs?.seesNeighbours ?? false;
    this.#partitionSlots = query.projection.valueSlots(partition?.scope.key ?? []);
    this.#stageRow = wide ? undefined : this.#openStage(plan, rows, query);
    this.#stagePartition = partition && this.#openStage(plan, partition, query);
    this.#open = open;
    this.#weight = open?.weight ?? 0;
    // A job that an older release began row by row may hold a change to static cells.
    if (wide && open?.kind === 'static') this.close();
  }

  /** The change of the partition that the rows so far end in. */
  get open(): Change | undefined {
    return this.#open && { ...this.#open, weight: this.#weight };
  }

  /** `ordinal` counts the rows that were read, whether or not they were selected. */
  add(row: Row, isRow: boolean, readAt: number, ordinal: number): void {
    if (this.#stagePartition) this.#enterPartition(row, readAt);
    if (!isRow) return;
    if (!this.#stageRow) {
      this.#weight++;
      return;
    }
    const change = this.#stageRow(row, readAt);
    if (!change) {
      this.#skipped++;
      return;
    }
    const follows = this.#seesNeighbours && ordinal === this.#lastOrdinal + 1;
    this.#lastOrdinal = ordinal;
    this.#emit(change, follows ? PLACE.follows : 0);
  }

  /** Stages the change of a partition whose rows cannot be read. */
  addUnread(partitionKey: Key, readAt: number): void {
    const row: Cell[] = [];
    for (const [at, slot] of this.#partitionSlots.entries()) row[slot] = partitionKey[at]!;
    this.#enterPartition(row, readAt);
  }

  /** The rows that were skipped since this was last asked. */
  takeSkipped(): number {
    const skipped = this.#skipped;
    this.#skipped = 0;
    return skipped;
  }

  close(): void {
    const { open } = this;
    if (open) this.#emit(open, this.openPlace);
    this.#open = undefined;
    this.#weight = 0;
  }

  #enterPartition(row: Row, readAt: number): void {
    const key = this.#open?.key;
    if (key && !this.#isIn(key, row)) this.close();
    this.#open ??= this.#stagePartition?.(row, readAt);
  }

  #isIn(partitionKey: Key, row: Row): boolean {
    const slots = this.#partitionSlots;
    for (let at = 0; at < slots.length; at++)
      if (!sameBytes(row[slots[at]!]!, partitionKey[at]!)) return false;
    return true;
  }

  #openStage(plan: Plan, write: RowWrite, query: Query): Stage {
    if (!write.stage) throw new Error('These changes are not staged from rows of the table');
    const stage = write.stage(query);
    const losesToFuture = createFutureTest(plan, write.scope, query.projection);
    if (!losesToFuture) return stage;
    return (row, readAt) => {
      if (!losesToFuture(row, readAt)) return stage(row, readAt);
      this.sawFutureCells = true;
      return undefined;
    };
  }
}

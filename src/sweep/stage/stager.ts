import { sameBytes } from '../../cql/bytes.js';
import { compileAssignment } from '../../expression/evaluate.js';
import type { Mutation, Plan } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import type { Scope } from '../../plan/scope.js';
import { NONE, type Change } from '../change.js';
import { Expiries } from '../expiry.js';
import { partitionLength, pick, type Row } from '../keys.js';

type Stage = (row: Row, readAt: number) => Change;

/**
 * Turns selected rows into changes with absolute values. A partition's own change, to its static
 * cells or by a wide tombstone, is held open and follows the partition's rows.
 */
export class Stager {
  #open: Change | undefined;
  #weight: number;
  readonly #partitionSlots: number[];
  readonly #stageRow: Stage | undefined;
  readonly #stagePartition: ((row: Row, readAt: number) => Change | undefined) | undefined;

  constructor(
    plan: Plan,
    private readonly mutation: Mutation,
    query: Query,
    private readonly emit: (change: Change) => void,
    open?: Change,
  ) {
    this.#open = open;
    this.#weight = open?.weight ?? 0;
    const { projection } = query;
    const partitionKey = plan.table.columns.slice(0, partitionLength(plan.table));
    const partitionSlots = (this.#partitionSlots = projection.slotsOf(partitionKey));

    const { rows, statics, wide, verb } = mutation;
    if (wide) {
      this.#stagePartition = (row, readAt) => keyOnly('wide', pick(row, partitionSlots), 0, readAt);
      return;
    }
    this.#stageRow = stageOf(plan, mutation, query, rows);
    if (!statics) return;
    const stage = stageOf(plan, mutation, query, statics);
    const slots = projection.slotsOf(statics.targets);
    this.#stagePartition = (row, readAt) =>
      verb === 'set' || slots.some((slot) => row[slot]) ? stage(row, readAt) : undefined;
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
    if (this.mutation.wide) this.#weight++;
    else this.emit(this.#stageRow!(row, readAt));
  }

  close(): void {
    const { open } = this;
    if (open) this.emit(open);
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

function keyOnly(kind: Change['kind'], key: Change['key'], weight: number, readAt: number): Change {
  return { kind, key, weight, readAt, before: NONE, after: NONE, expiries: NONE, bare: false };
}

function stageOf(plan: Plan, mutation: Mutation, query: Query, scope: Scope): Stage {
  const { projection } = query;
  const { kind } = scope;
  const keySlots = projection.slotsOf(scope.key);
  const weight = kind === 'regular' ? 1 : 0;
  if (mutation.verb !== 'set')
    return (row, readAt) => keyOnly(kind, pick(row, keySlots), weight, readAt);

  const comparedSlots = projection.slotsOf(scope.compared);
  const values = scope.assignments.map((assignment) =>
    compileAssignment(assignment, projection.slotOf),
  );
  const lives =
    plan.request.ttl === undefined
      ? new Expiries(plan, scope, projection, query === plan.queryWithExpiries)
      : undefined;
  return (row, readAt) => {
    const after = values.map((value) => value(row));
    const expiries = lives?.forValues(row, readAt, after) ?? NONE;
    return {
      kind,
      key: pick(row, keySlots),
      weight,
      readAt,
      before: pick(row, comparedSlots),
      after,
      expiries,
      bare: false,
    };
  };
}

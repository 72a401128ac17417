import type { Cell } from '../../cql/types.js';
import { keyText, partitionLength, samePrefix, type Key, type Row } from '../../plan/keys.js';
import type { Plan } from '../../plan/plan.js';
import { hasOneSpelling } from '../../plan/spellings.js';
import type { WriteScope } from '../../plan/write-scope.js';
import type { Outcome } from '../apply/outcomes.js';
import type { Changes } from '../change-reader.js';
import { PLACE, type ChunkWriter } from '../change-writer.js';
import { createFutureTest, FUTURE_CELLS_WARNING } from '../future-cells.js';
import type { Judge, Verdict } from '../mutation.js';
import { atRow } from '../read/matcher.js';
import type { VisitRow } from '../read/page-reads.js';

/** Is told what becomes of each change that is checked. */
export interface CheckListener {
  /** The change at `index` needs no write. */
  record(index: number, outcome: Outcome): void;
  warn(warning: string): void;
}

/** What a read of several rows shows of their neighbours. */
export interface Sight {
  /** It gives every row between its first and its last. */
  readonly seesNeighbours: boolean;
  /** It gives all the rows of the job's slice, in each partition that it enters. */
  readonly seesSlices: boolean;
}

export interface RowVisitor {
  readonly visit: VisitRow;
  /** To be called once the read has come to its end. */
  finish(): void;
}

/** Some changes of one kind, which are judged as their rows are read, in whatever order. */
export class CheckRound {
  readonly scope: WriteScope;
  readonly changes: Changes;
  /** For each change that was added to the output, the index that it had. */
  readonly origins: number[] = [];
  /** The positions in the output of the first and last changes of each whole slice. */
  readonly wholeSlices: [first: number, last: number][] = [];
  readonly #waiting = new Map<string, number>();
  readonly #judged: Uint8Array;
  readonly #plan: Plan;
  readonly #judge: Judge;
  readonly #losesToFuture: ReturnType<typeof createFutureTest>;
  readonly #out: ChunkWriter;
  readonly #listener: CheckListener;

  constructor(
    plan: Plan,
    { scope, judge }: { scope: WriteScope; judge: Judge },
    changes: Changes,
    out: ChunkWriter,
    listener: CheckListener,
  ) {
    this.scope = scope;
    this.changes = changes;
    this.#judged = new Uint8Array(changes.kinds.length);
    this.#plan = plan;
    this.#judge = judge;
    this.#losesToFuture = createFutureTest(plan, scope, scope.lookup.projection);
    this.#out = out;
    this.#listener = listener;
  }

  keyAt(index: number): Key {
    return this.changes.keyAt(index, this.scope.key.length);
  }

  isOpen(index: number): boolean {
    return this.#judged[index] === 0;
  }

  /** Judges a change by its row, or by there being none. True if it is to be written. */
  judge(index: number, row: Row | undefined, readAt: number, place = 0): boolean {
    const change = this.changes.at(index);
    let verdict: Verdict;
    try {
      verdict = this.#judge(change, row, readAt);
    } catch (error) {
      throw atRow(error, this.#plan.table, change.key);
    }
    this.#judged[index] = 1;
    if (typeof verdict !== 'string' && row && this.#losesToFuture?.(row, readAt)) {
      this.#listener.warn(FUTURE_CELLS_WARNING);
      verdict = 'skipped';
    }
    if (typeof verdict === 'string') {
      this.#listener.record(index, verdict);
      return false;
    }
    this.#out.add(verdict, place);
    this.origins.push(index);
    return true;
  }

  /** Lets the visitors know these changes' rows. Gives their keys. */
  expect(indexes: readonly number[]): Key[] {
    return indexes.map((index) => {
      const key = this.keyAt(index);
      this.#waiting.set(keyText(key, key.length), index);
      return key;
    });
  }

  /** Judges each expected change whose row a read meets. Any other row ends a run. */
  openVisitor({ seesNeighbours, seesSlices }: Sight): RowVisitor {
    const { origins } = this;
    const keyLength = this.scope.key.length;
    const partition = partitionLength(this.#plan.table);
    let previous: Row | undefined;
    /** The place in the output of the previous row, and of the first of an unbroken partition. */
    let [last, first] = [NaN, NaN];
    const finish = () => {
      if (seesSlices && first >= 0) this.wholeSlices.push([first, last]);
    };

    const visit: VisitRow = (row, readAt) => {
      // The key comes first, and a row without a clustering key is a partition's static cells.
      if (!row[Math.min(partition, keyLength - 1)]) return;
      const opens = seesNeighbours && !(previous && samePrefix(previous, row, partition));
      if (opens) finish();
      const follows = seesNeighbours && !opens && last === origins.length - 1;
      // A compact table's row may have only part of a key. It is never staged.
      const index = row[keyLength - 1] ? this.#waiting.get(keyText(row, keyLength)) : undefined;
      const isWritten =
        index !== undefined &&
        this.isOpen(index) &&
        this.judge(index, row, readAt, follows ? PLACE.follows : 0);
      previous = row;
      last = isWritten ? origins.length - 1 : NaN;
      if (opens) first = last;
      else if (!follows || !isWritten) first = NaN;
    };
    return { visit, finish };
  }

  /** Judges the changes whose rows a complete read has not met. */
  judgeAbsent(indexes: readonly number[], readAt: number): void {
    const { key: columns } = this.scope;
    // The server may hold an equal key in other bytes, such as 1.00 for 1.0. Only a lookup finds it.
    const isCertain = (cell: Cell, at: number) =>
      Boolean(cell?.length) && hasOneSpelling(columns[at]!.type, cell);
    for (const index of indexes) {
      if (this.isOpen(index) && this.keyAt(index).every(isCertain))
        this.judge(index, undefined, readAt);
    }
  }
}

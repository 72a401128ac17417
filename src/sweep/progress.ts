import type { Counts } from '../contract/job.js';

/** A stored part of a range's result: a chunk of changes, or an exported file. */
export interface Part {
  readonly name: string;
  readonly rows: number;
  readonly bytes: number;
}

/** What staging found in a range. Creating it seals the change set. It holds no row data. */
export interface Manifest {
  readonly epoch: number;
  readonly parts: readonly Part[];
  readonly scanned: number;
  readonly matched: number;
  /** Selected rows that were not staged, because they cannot be changed. */
  readonly skipped: number;
}

/** Where a reader stands. Tokens are decimal, and keys and paging states Base64. */
export interface Position {
  readonly from?: string;
  readonly step?: string;
  readonly index?: number;
  readonly pageSize?: number;
  readonly pageState?: string;
  readonly last?: readonly (string | null)[];
  /** The partition of `last` is being read again, up to which its rows are dropped. */
  readonly rereading?: boolean;
}

export interface StageCursor extends Manifest {
  readonly kind: 'stage';
  readonly position: Position;
  readonly restarts: number;
  /** The change of the partition that the reader is in, as a Base64 chunk. */
  readonly open?: string;
}

export interface ApplyCursor {
  readonly kind: 'apply';
  readonly chunk: number;
  /** How much of the range is done, for display. */
  readonly fraction: number;
  /** The outcomes within the chunk, as pairs of outcome and run length. */
  readonly outcomes: readonly number[];
  /** A row was written in the partition that the last chunk ended in. */
  readonly carried: boolean;
}

export type Cursor = StageCursor | ApplyCursor;

/** How far a lane has come, and what it has counted. */
export interface Checkpoint {
  /** The range, file or piece that the lane is at. */
  readonly unit: number;
  readonly cursor?: Cursor;
  readonly counts: Counts;
  /** Microseconds added to the timestamps of input rows, so that later lines and replays win. */
  readonly clock: number;
  /** Staging has had to read every cell's expiry. */
  readonly needsExpiries: boolean;
  /** The fewest key columns in a piece's good rows, and the most in any row. */
  readonly keyLengths?: readonly [least: number | null, most: number];
}

/**
 * A lane's live checkpoint. It may be saved between any two awaits, so the counts and the cursor
 * always move in the same tick.
 */
export class Progress {
  unit: number;
  cursor: () => Cursor | undefined;
  readonly counts: Counts;
  clock: number;
  needsExpiries: boolean;
  keyLengths: Checkpoint['keyLengths'];
  /** Objects that are of no more use once the present checkpoint has been saved. */
  readonly spent: string[] = [];

  constructor(checkpoint: Checkpoint) {
    this.unit = checkpoint.unit;
    this.cursor = () => checkpoint.cursor;
    this.counts = { ...checkpoint.counts };
    this.clock = checkpoint.clock;
    this.needsExpiries = checkpoint.needsExpiries;
    this.keyLengths = checkpoint.keyLengths;
  }

  count({ scanned = 0, matched = 0, skipped = 0, rejected = 0 }: Partial<Counts>): void {
    this.counts.scanned += scanned;
    this.counts.matched += matched;
    this.counts.skipped += skipped;
    this.counts.rejected += rejected;
  }

  moveTo(cursor: Cursor | undefined): void {
    this.cursor = () => cursor;
  }

  finishUnit(): void {
    this.unit++;
    this.moveTo(undefined);
  }

  checkpoint(): Checkpoint {
    const { unit, clock, needsExpiries, keyLengths } = this;
    return {
      unit,
      cursor: this.cursor(),
      counts: { ...this.counts },
      clock,
      needsExpiries,
      keyLengths,
    };
  }
}

export const noCounts = (): Counts => ({
  scanned: 0,
  matched: 0,
  written: 0,
  skipped: 0,
  rejected: 0,
});

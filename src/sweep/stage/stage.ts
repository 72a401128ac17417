import { RingsweepError } from '../../contract/errors.js';
import { tokenRange } from '../../cql/ranges.js';
import type { Row } from '../../plan/keys.js';
import { isWriting } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import type { RangeContext } from '../context.js';
import { ExpiriesNeeded } from '../expiry.js';
import type { Manifest, Part, Position, StageCursor } from '../progress.js';
import { createMatcher } from '../read/matcher.js';
import { openReader, type RangeShare } from '../read/open-reader.js';
import { Restart } from '../read/reader.js';

const MOST_RESTARTS = 40;

/** Where a range's selected rows go. */
export interface Sink {
  add(row: Row, isRow: boolean, readAt: number): void;
  /** Enough is held to be worth storing. */
  isFull(): boolean;
  /** Stores what is held as part number `index`. `final` says that no more rows will come. */
  flush(index: number, final: boolean): Promise<Part | undefined>;
  /** What a flush held back, for the checkpoint. */
  heldBack?(): string | undefined;
}

export type OpenSink = (query: Query, heldBack: string | undefined) => Sink;

export function startOfRange(
  { epoch }: RangeContext,
  position: Position = {},
  restarts = 0,
): StageCursor {
  return {
    kind: 'stage',
    epoch,
    parts: [],
    scanned: 0,
    matched: 0,
    skipped: 0,
    position,
    restarts,
  };
}

/**
 * Reads a range to its end into a sink, and gives the manifest to seal it with; undefined if the
 * activity's time ran out first. Nothing is written to the table, so it can always start again.
 */
export async function stageRange(
  context: RangeContext,
  share: RangeShare,
  openSink: OpenSink,
): Promise<Manifest | undefined> {
  const { plan, progress } = context;
  for (;;) {
    const saved = progress.cursor();
    const cursor = saved?.kind === 'stage' ? saved : startOfRange(context);
    const query = progress.needsExpiries ? plan.queryWithExpiries : plan.query;
    try {
      return await stageFrom(context, share, cursor, query, openSink(query, cursor.open));
    } catch (error) {
      if (error instanceof ExpiriesNeeded) progress.needsExpiries = true;
      else if (!(error instanceof Restart)) throw error;
      const giveUp = cursor.restarts >= MOST_RESTARTS;
      const position = error instanceof Restart && !giveUp ? error.position : {};
      progress.moveTo(startOfRange(context, position, giveUp ? 0 : cursor.restarts + 1));
      if (giveUp) throw neverRead(share);
    }
  }
}

async function stageFrom(
  context: RangeContext,
  share: RangeShare,
  cursor: StageCursor,
  query: Query,
  sink: Sink,
): Promise<Manifest | undefined> {
  const { plan, progress, paced } = context;
  const reader = openReader(context, query, share, cursor.position);
  const match = createMatcher(plan, query);
  const counts = { scanned: cursor.scanned, matched: cursor.matched };
  let { parts } = cursor;

  for (;;) {
    const page = await reader.next();
    if (page) {
      match(page.rows, counts, (row, isRow) => sink.add(row, isRow, page.readAt));
      if (!isWriting(plan)) await paced.takeRows(page.rows.length);
    }
    const due = context.due();
    if (page && !due && !sink.isFull()) continue;

    const part = await sink.flush(parts.length, !page);
    if (part) parts = [...parts, part];
    if (!page) return { epoch: cursor.epoch, parts, ...counts, skipped: 0 };
    progress.moveTo({
      ...cursor,
      parts,
      ...counts,
      position: reader.position(),
      open: sink.heldBack?.(),
    });
    if (due) return undefined;
  }
}

function neverRead({ range, ranges }: RangeShare): RingsweepError {
  const { start, end } = tokenRange(range, ranges);
  const cause = `the server broke off ${MOST_RESTARTS} attempts to page through it`;
  return new RingsweepError(
    'range_unreadable',
    `The token range (${start}, ${end}] cannot be read: ${cause}.`,
  );
}

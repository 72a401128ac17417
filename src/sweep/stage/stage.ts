import { RingsweepError } from '../../contract/errors.js';
import { tokenRange } from '../../cql/ranges.js';
import type { Query } from '../../plan/queries.js';
import { ExpiriesNeeded } from '../expiry.js';
import type { Manifest, Position, StageCursor } from '../progress.js';
import { createMatcher } from '../read/matcher.js';
import { openReader, type Share } from '../read/open-reader.js';
import { Restart } from '../read/reader.js';
import type { Sweep } from '../sweep.js';
import type { Sink } from './sinks.js';

const MOST_RESTARTS = 40;

export function startOfRange({ epoch }: Sweep, position: Position = {}, restarts = 0): StageCursor {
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
  sweep: Sweep,
  share: Share,
  openSink: (query: Query, heldBack: string | undefined) => Sink,
): Promise<Manifest | undefined> {
  const { plan, progress } = sweep;
  for (;;) {
    const saved = progress.cursor();
    const cursor = saved?.kind === 'stage' ? saved : startOfRange(sweep);
    const query = progress.needsExpiries ? plan.queryWithExpiries : plan.query;
    try {
      return await stageFrom(sweep, share, cursor, query, openSink(query, cursor.open));
    } catch (error) {
      if (error instanceof ExpiriesNeeded) progress.needsExpiries = true;
      else if (!(error instanceof Restart)) throw error;
      const giveUp = cursor.restarts >= MOST_RESTARTS;
      const position = error instanceof Restart && !giveUp ? error.position : {};
      progress.moveTo(startOfRange(sweep, position, giveUp ? 0 : cursor.restarts + 1));
      if (giveUp) throw neverRead(share);
    }
  }
}

async function stageFrom(
  sweep: Sweep,
  share: Share,
  cursor: StageCursor,
  query: Query,
  sink: Sink,
): Promise<Manifest | undefined> {
  const { plan, progress, paced } = sweep;
  const reader = openReader(sweep, query, share, cursor.position);
  const match = createMatcher(plan, query);
  const tally = { scanned: cursor.scanned, matched: cursor.matched };
  let { parts } = cursor;

  for (;;) {
    const page = await reader.next();
    if (page) {
      match(page.rows, tally, (row, isRow) => sink.add(row, isRow, page.readAt));
      if (!plan.mutation) await paced.takeRows(page.rows.length);
    }
    const due = sweep.due();
    if (page && !due && !sink.isFull()) continue;

    const part = await sink.flush(parts.length, !page);
    if (part) parts = [...parts, part];
    if (!page) return { epoch: cursor.epoch, parts, ...tally, skipped: 0 };
    progress.moveTo({
      ...cursor,
      parts,
      ...tally,
      position: reader.position(),
      open: sink.heldBack?.(),
    });
    if (due) return undefined;
  }
}

function neverRead({ range, ranges }: Share): RingsweepError {
  const { start, end } = tokenRange(range, ranges);
  const cause = `the server broke off ${MOST_RESTARTS} attempts to page through it`;
  return new RingsweepError(
    'range_unreadable',
    `The token range (${start}, ${end}] cannot be read: ${cause}.`,
  );
}

import type { Sample } from '../contract/job.js';
import { distinctKeys } from '../input/distinct-keys.js';
import { decodeRows } from '../input/piece-format.js';
import type { InputPreview } from '../input/preview-files.js';
import { readWholePiece } from '../input/routed-input.js';
import type { Findings } from '../plan/estimate.js';
import { pick } from '../plan/keys.js';
import type { Change } from './change-writer.js';
import type { ReadContext } from './context.js';
import { measure, type Size } from './measure.js';
import { createMatcher } from './read/matcher.js';
import { listedKeys, openReader, type RangeShare } from './read/open-reader.js';
import { Restart } from './read/reader.js';
import { rowJson, SAMPLE_ROWS, takeSample } from './sample.js';
import { Stager } from './stage/stager.js';

const PROBE = { rows: 3000, keys: 200, mostRows: 20_000, ms: 8000 };
/** Tries the plan on a little of its rows, writing nothing, and scales up what it finds. */
export async function probeTable(
  context: ReadContext,
  input: InputPreview | undefined,
): Promise<Findings> {
  const { plan } = context;
  const { table, mutation, selection } = plan;
  const slice = input?.piece && (await readWholePiece(input.piece));
  const { rows: size, rowsPerPartition }: Size =
    typeof input?.rows === 'number' ? { rows: input.rows } : await measure(context);
  const rows = slice && decodeRows(slice);
  const given = rows && distinctKeys(table, rows, selection.lookupKey.length);
  const keys = given
    ? { count: given.length, at: (at: number) => given[at]! }
    : listedKeys(plan, { range: 0, ranges: 1 });
  const ranges = keys ? 1 : Math.max(1, Math.ceil(size / PROBE.rows));
  const count = Math.min(keys?.count ?? 0, PROBE.keys);
  const unseen = input && !input.exact ? size / Math.max(1, rows?.length ?? 0) : 1;
  const scale = keys ? (keys.count / Math.max(1, count)) * unseen : ranges;

  const before = context.paced.cost.requestUnits;
  const found = await readShare(context, {
    range: 0,
    ranges,
    keys: keys && { count, at: (at) => keys.at(at) },
  });
  const readUnits = (context.paced.cost.requestUnits - before) * scale;
  return {
    size: keys ? Math.round(found.scanned * scale) : Math.max(size, found.scanned),
    rowsPerPartition,
    matched: Math.round(found.matched * scale),
    readUnits,
    exact: found.complete && scale <= 1 && (input?.exact ?? true),
    sample: mutation ? await takeSample(context, found.changes) : found.shown,
  };
}

async function readShare(context: ReadContext, share: RangeShare) {
  const { plan } = context;
  const { mutation, queryWithExpiries: query } = plan;
  const changes: Change[] = [];
  const shown: Sample = [];
  const stager =
    mutation && new Stager(plan, mutation, query, undefined, (change) => changes.push(change));
  const visible = plan.table.columns.filter(
    (column) => query.projection.find({ column, of: 'value' }) !== undefined,
  );
  const counts = { scanned: 0, matched: 0 };
  const match = createMatcher(plan, query);
  const reader = openReader(context, query, share);
  const deadline = performance.now() + PROBE.ms;
  let complete = false;

  try {
    while (!complete && counts.scanned < PROBE.mostRows && performance.now() < deadline) {
      const page = await reader.next();
      complete = !page;
      match(page?.rows ?? [], counts, (row, isRow) => {
        if (counts.matched > SAMPLE_ROWS) return;
        stager?.add(row, isRow, 0, NaN);
        const before = stager
          ? null
          : rowJson(visible, pick(row, query.projection.valueSlots(visible)));
        if (before) shown.push({ before, after: before });
      });
    }
  } catch (error) {
    if (!(error instanceof Restart)) throw error;
  }
  stager?.close();
  return { ...counts, complete, changes, shown };
}

import type { PlanReport, Sample } from '../contract/job.js';
import { ASSUMED_WRITE_RU, ruLimit, type Budget } from '../plan/sizing.js';
import type { Change } from './change.js';
import { distinctKeys, upsertChanges } from './input/merge.js';
import { readSlice, rowsOf } from './input/piece-format.js';
import type { RoutedPiece } from './input/router.js';
import { pick } from './keys.js';
import { measure, type Size } from './measure.js';
import { createMatcher } from './read/matcher.js';
import { listedKeys, openReader, type Share } from './read/open-reader.js';
import { Restart } from './read/reader.js';
import { rowJson, SAMPLE_ROWS, sampleOf } from './sample.js';
import { Stager } from './stage/stager.js';
import type { Reading } from './sweep.js';

const PROBE = { rows: 3000, keys: 200, mostRows: 20_000, ms: 8000 };
/** Without a limit: the least throughput that a Cosmos DB table has, and a modest Cassandra. */
const ASSUMED_RATE = { ru: 400, rows: 20_000 };

/** The start of a job's input, and how many rows all of it has. Null where that is not known. */
export interface InputPreview {
  readonly piece: RoutedPiece | undefined;
  readonly rows: number | null;
  readonly exact: boolean;
  readonly warnings?: readonly string[];
}

export interface Findings {
  /** Rows, or input rows, that the job would go through. */
  readonly size: number | null;
  readonly rowsPerPartition?: number;
  readonly matched: number | null;
  readonly readUnits: number;
  readonly exact: boolean;
  readonly sample: Sample;
}

/** Tries the plan on a little of its rows, writing nothing, and scales up what it finds. */
export async function probe(reading: Reading, input: InputPreview | undefined): Promise<Findings> {
  const { plan } = reading;
  const { table, mutation, selection } = plan;
  if (input && !input.piece)
    return { size: null, matched: null, readUnits: 0, exact: false, sample: [] };
  const packed = input?.piece?.pack(1);
  const slice =
    packed && (await readSlice((start, end) => Promise.resolve(packed.subarray(start, end)), 0, 1));
  if (input && slice && mutation?.verb === 'insert') {
    const sample = await sampleOf(reading, upsertChanges(table, mutation, slice, 0).all());
    return { size: input.rows, matched: input.rows, readUnits: 0, exact: input.exact, sample };
  }

  const { rows: size, rowsPerPartition }: Size =
    typeof input?.rows === 'number' ? { rows: input.rows } : await measure(reading);
  const rows = slice && rowsOf(slice);
  const given = rows && distinctKeys(table, rows, selection.lookupKey.length);
  const keys = given
    ? { count: given.length, at: (at: number) => given[at]! }
    : listedKeys(plan, { range: 0, ranges: 1 });
  const ranges = keys ? 1 : Math.max(1, Math.ceil(size / PROBE.rows));
  const count = Math.min(keys?.count ?? 0, PROBE.keys);
  const unseen = input && !input.exact ? size / Math.max(1, rows?.length ?? 0) : 1;
  const scale = keys ? (keys.count / Math.max(1, count)) * unseen : ranges;

  const before = reading.paced.cost.requestUnits;
  const found = await readShare(reading, {
    range: 0,
    ranges,
    keys: keys && { count, at: (at) => keys.at(at) },
  });
  const readUnits = (reading.paced.cost.requestUnits - before) * scale;
  return {
    size: keys ? Math.round(found.scanned * scale) : Math.max(size, found.scanned),
    rowsPerPartition,
    matched: Math.round(found.matched * scale),
    readUnits,
    exact: found.complete && scale <= 1 && (input?.exact ?? true),
    sample: mutation ? await sampleOf(reading, found.changes) : found.shown,
  };
}

async function readShare(reading: Reading, share: Share) {
  const { plan } = reading;
  const { mutation, queryWithExpiries: query } = plan;
  const changes: Change[] = [];
  const shown: Sample = [];
  const stager = mutation && new Stager(plan, mutation, query, (change) => changes.push(change));
  const visible = plan.table.columns.filter(
    (column) => query.projection.find({ column, of: 'value' }) !== undefined,
  );
  const tally = { scanned: 0, matched: 0 };
  const match = createMatcher(plan, query);
  const reader = openReader(reading, query, share);
  const deadline = performance.now() + PROBE.ms;
  let complete = false;

  try {
    while (!complete && tally.scanned < PROBE.mostRows && performance.now() < deadline) {
      const page = await reader.next();
      complete = !page;
      match(page?.rows ?? [], tally, (row, isRow) => {
        if (tally.matched > SAMPLE_ROWS) return;
        stager?.add(row, isRow, 0);
        const before = stager
          ? null
          : rowJson(visible, pick(row, query.projection.slotsOf(visible)));
        if (before) shown.push({ before, after: before });
      });
    }
  } catch (error) {
    if (!(error instanceof Restart)) throw error;
  }
  stager?.close();
  return { ...tally, complete, changes, shown };
}

export function estimateOf(
  { plan }: Pick<Reading, 'plan'>,
  budget: Budget,
  findings: Findings,
): PlanReport['estimate'] {
  const { size, matched, exact } = findings;
  if (size === null || matched === null) {
    const note = 'The file is too large to estimate from. A dry run checks and counts it.';
    return { rows: null, scanned: null, requestUnits: null, seconds: null, exact, note };
  }
  const { metered } = plan.dialect;
  const written = plan.mutation ? matched : 0;
  const units = findings.readUnits + written * ASSUMED_WRITE_RU;
  const limit = ruLimit(plan, budget);
  const { rowsPerSecond } = budget.throughput;
  const notes = [
    exact
      ? 'The rows were counted; the rest is an estimate.'
      : 'These are estimates from a sample; a dry run counts exactly.',
  ];
  if (metered && written > 0) notes.push(`A write is taken to cost ${ASSUMED_WRITE_RU} RU.`);
  if (metered && limit === Infinity)
    notes.push(
      `With no budget, the time is for ${ASSUMED_RATE.ru} RU/s, the least that a table has.`,
    );
  if (!metered)
    notes.push(
      `The server is taken to manage ${ASSUMED_RATE.rows.toLocaleString('en')} rows a second.`,
    );

  const unlimited = metered
    ? units / (limit === Infinity ? ASSUMED_RATE.ru : limit)
    : (size / 5 + written) / ASSUMED_RATE.rows;
  const seconds = Math.max(
    unlimited,
    (plan.mutation ? written : size) / (rowsPerSecond ?? Infinity),
  );
  return {
    rows: matched,
    scanned: size,
    requestUnits: metered ? Math.round(units) : null,
    seconds: Math.ceil(seconds * 10) / 10,
    exact,
    note: notes.join(' '),
  };
}

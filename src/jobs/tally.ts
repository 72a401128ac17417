import { upTo } from '../concurrency/up-to.js';
import { joinNotes } from '../sweep/progress.js';
import type { Pass } from './operation.js';
import { findPass } from './passes.js';
import type { JobRecord, Tally } from './record.js';
import { findLaneBounds, type Lane } from './run/lane.js';
import { sum } from './totals.js';

/** Adds up a job's lanes. */
export function tallyLanes(
  record: JobRecord,
  passes: readonly Pass[],
  lanes: readonly (Lane | undefined)[],
): Tally {
  const { units } = record;
  const pass = findPass(passes, record.phase);
  let { counts, cost } = record.base;
  let notes = joinNotes();
  for (const lane of lanes) {
    if (!lane) continue;
    const { cursor } = lane.checkpoint;
    const unsealed = cursor?.kind === 'stage' ? cursor : {};
    counts = sum(sum(counts, lane.checkpoint.counts), unsealed);
    cost = sum(cost, lane.cost);
    notes = joinNotes(notes, lane.checkpoint, unsealed);
  }

  const places = upTo(record.lanes).map((number) => findLaneBounds(record, number, lanes[number]));
  const arcs = places.map(({ first, unit, end, cursor }) => ({
    from: first / units,
    at: (unit + (cursor?.kind === 'apply' ? cursor.fraction : 0)) / units,
    to: end / units,
  }));
  const weigh = (some: readonly Pass[]) => some.reduce((total, { weight }) => total + weight, 0);
  const within = arcs.reduce((total, { from, at }) => total + at - from, 0);
  const totals = {
    ...notes,
    counts,
    cost: { ...cost, requestUnits: Math.round(cost.requestUnits * 100) / 100 },
  };
  if (!pass) {
    const rangesDone = record.layout?.ranges ?? 0;
    return { ...totals, progress: 1, rangesDone, lanes: [{ from: 0, at: 1, to: 1 }] };
  }
  const before = weigh(passes.slice(0, passes.indexOf(pass)));
  const progress = (before + pass.weight * within) / (weigh(passes) || 1);
  const unitsDone = places.reduce((total, { first, unit }) => total + unit - first, 0);
  return {
    ...totals,
    progress: Math.min(0.999, Math.round(progress * 1000) / 1000),
    rangesDone: pass.work?.over === 'ranges' ? unitsDone : 0,
    lanes: arcs,
  };
}

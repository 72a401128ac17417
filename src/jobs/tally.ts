import { upTo } from '../sweep/pool.js';
import { sum, type JobRecord, type Phase, type Tally } from './record.js';
import { placeOf, type Lane } from './run/lane.js';

/** Roughly how a job's time divides between its phases. */
const WEIGHTS: Record<Phase, number> = {
  planning: 0,
  surveying: 1,
  reading: 3,
  staging: 5,
  applying: 15,
  done: 0,
};

/** Adds up a job's lanes. */
export function tallyOf(record: JobRecord, lanes: readonly (Lane | undefined)[]): Tally {
  const { phases, phase, units } = record;
  let { counts, cost } = record.base;
  for (const lane of lanes) {
    if (!lane) continue;
    const { cursor } = lane.standing;
    const unsealed = cursor?.kind === 'stage' ? cursor : {};
    counts = sum(sum(counts, lane.standing.counts), unsealed);
    cost = sum(cost, lane.cost);
  }

  const places = upTo(record.lanes).map((number) => placeOf(record, number, lanes[number]));
  const arcs = places.map(({ first, unit, end, cursor }) => ({
    from: first / units,
    at: (unit + (cursor?.kind === 'apply' ? cursor.fraction : 0)) / units,
    to: end / units,
  }));
  const weigh = (some: readonly Phase[]) => some.reduce((total, each) => total + WEIGHTS[each], 0);
  const within = arcs.reduce((total, { from, at }) => total + at - from, 0);
  const progress =
    (weigh(phases.slice(0, phases.indexOf(phase))) + WEIGHTS[phase] * within) /
    (weigh(phases) || 1);

  const isDone = phase === 'done';
  const onRanges = phase === 'staging' || phase === 'applying';
  return {
    counts,
    cost: { ...cost, requestUnits: Math.round(cost.requestUnits * 100) / 100 },
    progress: isDone ? 1 : Math.min(0.999, Math.round(progress * 1000) / 1000),
    rangesDone: isDone
      ? (record.layout?.ranges ?? 0)
      : onRanges
        ? places.reduce((total, { first, unit }) => total + unit - first, 0)
        : 0,
    lanes: isDone ? [{ from: 0, at: 1, to: 1 }] : arcs,
  };
}

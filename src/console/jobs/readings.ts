import type { Job } from '../../contract/job.js';

/** The API gives totals only, so rates come from what the page has seen while it was open. */
export interface Reading {
  time: number;
  job: Pick<Job, 'state' | 'phase' | 'progress' | 'counts' | 'cost'>;
  budget: Job['request']['throughput'];
}

export interface Point {
  time: number;
  rate: number;
  budget: number | undefined;
}

const MOST_READINGS = 600;
/** Totals move in steps, as lanes report, so a rate is taken over several readings. */
const RATE_WINDOW_MS = 8000;
const FORECAST_WINDOW_MS = 30_000;

const seen = new Map<string, Reading[]>();

/** Notes how a job stands, and gives all that has been noted of it. */
export function record(job: Job, time: number): readonly Reading[] {
  const { id, state, phase, progress, counts, cost } = job;
  const before = seen.get(id) ?? [];
  if (state !== 'running' && before.at(-1)?.job.state !== 'running') return before;
  const reading = {
    time,
    job: { state, phase, progress, counts, cost },
    budget: readBudget(job),
  };
  const readings = [...before, reading].slice(-MOST_READINGS);
  seen.set(id, readings);
  return readings;
}

/** The reading to compare with: at most a window earlier, and in the same phase and run. */
function findBaseline(readings: readonly Reading[], at: number, windowMs: number): Reading {
  const { time, job } = readings[at]!;
  const fits = (other: Reading | undefined) =>
    other?.job.state === 'running' &&
    other.job.phase === job.phase &&
    time - other.time <= windowMs;
  let base = at - 1;
  while (fits(readings[base - 1])) base--;
  return readings[base]!;
}

export function computeRates(
  readings: readonly Reading[],
  total: (job: Reading['job']) => number,
  limit?: 'rowsPerSecond' | 'ruPerSecond',
): Point[] {
  return readings.slice(1).map(({ time, job, budget }, before) => {
    const base = findBaseline(readings, before + 1, RATE_WINDOW_MS);
    const rate = (total(job) - total(base.job)) / (Math.max(1, time - base.time) / 1000);
    return { time, rate: Math.max(0, rate), budget: limit && budget?.[limit] };
  });
}

/** Only the last phase is forecast: the pace of a scan says little of the writes after it. */
export function timeLeftMs(readings: readonly Reading[], writes: boolean): number | undefined {
  const last = readings.at(-1);
  if (!last || readings.length < 4 || (writes && last.job.phase !== 'applying')) return undefined;
  const base = findBaseline(readings, readings.length - 1, FORECAST_WINDOW_MS);
  const gained = last.job.progress - base.job.progress;
  return gained > 0 ? ((1 - last.job.progress) * (last.time - base.time)) / gained : undefined;
}

/** The job's own limits, and the cap on all jobs where that is lower. */
export function readBudget({ request, ruCap }: Job): NonNullable<Job['request']['throughput']> {
  const { throughput = {} } = request;
  if (ruCap === null) return throughput;
  return { ...throughput, ruPerSecond: Math.min(throughput.ruPerSecond ?? ruCap, ruCap) };
}

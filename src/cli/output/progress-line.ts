import { measureJob } from '../../contract/count-wording.js';
import type { Job } from '../../contract/job.js';
import { duration, number } from './amounts.js';

const WINDOW_MS = 10_000;
const WIDEST_BAR = 24;
const NARROWEST_BAR = 6;

interface Reading {
  at: number;
  phase: Job['phase'];
  rows: number;
  progress: number;
  requestUnits: number;
}

function findWorkDone({ phase, counts }: Job): [count: number, what: string] {
  if (phase === 'verifying') return [counts.remaining ?? 0, 'remaining'];
  const { count, unit } = measureJob(counts, phase === 'applying' ? 'written' : 'matched');
  if (unit === 'partition') return [count, count === 1 ? 'partition' : 'partitions'];
  return phase === 'applying' ? [count, 'written'] : [Math.max(counts.scanned ?? 0, count), 'read'];
}

/** A running job in one line. Rates and the time left come from the last few seconds. */
export class ProgressLine {
  #readings: Reading[] = [];

  /** Without `columns` there is no bar. */
  next(job: Job, at: number, columns = 0): string {
    const { phase, progress, cost } = job;
    const [rows, what] = findWorkDone(job);
    const now: Reading = { at, phase, rows, progress, requestUnits: cost.requestUnits };
    this.#readings = this.#readings.filter(
      (old) => old.phase === phase && at - old.at <= WINDOW_MS,
    );
    const [then = now] = this.#readings;
    this.#readings.push(now);

    const rate = (of: 'rows' | 'progress' | 'requestUnits') =>
      at > then.at ? ((now[of] - then[of]) * 1000) / (at - then.at) : 0;
    const facts = [
      `${String(Math.floor(progress * 100)).padStart(3)}%`,
      rows > 0 && `${number(rows)} ${what}`,
      rate('rows') > 0 && `${number(rate('rows'))}/s`,
      rate('requestUnits') > 0 && `${number(rate('requestUnits'))} RU/s`,
      rate('progress') > 0 &&
        `${duration(Math.ceil((1 - progress) / rate('progress'))).replace('.0', '')} left`,
    ]
      .filter(Boolean)
      .join('  ');
    const name = job.stopping ? 'stopping' : job.waitingFor ? 'waiting' : phase;
    const label = name.padEnd(8);
    // Room is kept for the facts to grow, so that the bar does not jump.
    const width = Math.min(WIDEST_BAR, columns - 3 - label.length - Math.max(facts.length, 52));
    if (width < NARROWEST_BAR) return `${name} ${facts}`;
    return `${label} ${'█'.repeat(Math.floor(progress * width)).padEnd(width, '░')} ${facts}`;
  }
}

import type { Job } from '../../client/client.js';
import { count, duration } from '../format.js';
import { writes } from './effects.js';
import { timeLeftMs, type Reading } from './readings.js';

export function Figures({ job, readings }: { job: Job; readings: readonly Reading[] }) {
  const { counts, cost, createdAt, finishedAt } = job;
  const left = job.state === 'running' ? timeLeftMs(readings, writes(job)) : undefined;
  const elapsed = (finishedAt ? Date.parse(finishedAt) : Date.now()) - Date.parse(createdAt);
  const figures = {
    Scanned: count(counts.scanned),
    Matched: count(counts.matched),
    Written: count(counts.written),
    Skipped: count(counts.skipped),
    Rejected: count(counts.rejected),
    'Request units': cost.requestUnits > 0 ? count(cost.requestUnits) : '–',
    Throttled: count(cost.throttled),
    Retries: count(cost.retries),
    [finishedAt ? 'Took' : 'Elapsed']: duration(elapsed),
    'Time left': left === undefined ? '–' : duration(left),
  };
  return (
    <dl class="card figures">
      {Object.entries(figures).map(([name, text]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd class={text === '0' || text === '–' ? 'muted' : undefined}>{text}</dd>
        </div>
      ))}
    </dl>
  );
}

import { describeAmount } from '../../contract/count-wording.js';
import type { Job, JobState } from '../../contract/job.js';
import { api } from '../api.js';
import { count, dateTime, percent } from '../format.js';
import { Loaded } from '../parts/loaded.js';
import { Selection } from '../parts/selection.js';
import { linkTo, type Place } from '../place.js';
import { usePoll } from '../use-poll.js';
import { formatTitle } from './effects.js';
import { STATE_NAMES, StateBadge } from './states.js';

const PAGE_JOBS = 20;

export function JobList({ place: { state, cursor } }: { place: Place }) {
  const poll = usePoll(
    linkTo({ state, cursor }),
    (options) =>
      api().jobs({ ...options, state: state as JobState | undefined, cursor, limit: PAGE_JOBS }),
    ({ items }) => (items.some((job) => job.state === 'running') ? 2000 : 5000),
  );
  return (
    <>
      <header class="heading">
        <h1>Jobs</h1>
        <nav class="filters" aria-label="States">
          {Object.entries({ '': 'All', ...STATE_NAMES }).map(([each, name]) => (
            <a href={linkTo({ state: each })} aria-current={each === (state ?? '')}>
              {name}
            </a>
          ))}
        </nav>
      </header>
      <Loaded poll={poll}>
        {({ items, next }) => (
          <>
            {items.length === 0 ? (
              <p class="card empty">
                {state || cursor
                  ? 'No such jobs.'
                  : 'No jobs yet. Start one with the command line, or with POST /api/jobs.'}
              </p>
            ) : (
              <ul class="card jobs" aria-label="Jobs">
                {items.map((job) => (
                  <JobRow key={job.id} job={job} />
                ))}
              </ul>
            )}
            <nav class="buttons" aria-label="Pages">
              {cursor && (
                <a class="button" href={linkTo({ state })}>
                  Newest
                </a>
              )}
              {next && (
                <a class="button" href={linkTo({ state, cursor: next })}>
                  Older
                </a>
              )}
            </nav>
          </>
        )}
      </Loaded>
    </>
  );
}

function describeCounts({ counts }: Job): string {
  const { matched, written, remaining } = counts;
  return [
    matched === null ? describeAmount(counts, 'matched') : `${count(matched)} matched`,
    written && `${count(written)} written`,
    remaining && `${count(remaining)} remaining`,
  ]
    .filter(Boolean)
    .join(', ');
}

function JobRow({ job }: { job: Job }) {
  const { request } = job;
  return (
    <li>
      <div class="what">
        <a href={linkTo({ job: job.id })}>{formatTitle(job)}</a>
        {request.dryRun && <span class="tag">dry run</span>}
        {job.purge && <span class="tag">purge {job.purge}</span>}
        <Selection of={job} />
      </div>
      <div>
        <StateBadge job={job} />
      </div>
      <div class={`meter ${job.state}`}>
        <progress value={job.progress} aria-label={percent(job.progress)} />
        <span class="muted">{describeCounts(job)}</span>
      </div>
      <time class="muted" dateTime={job.createdAt}>
        {dateTime(job.createdAt)}
      </time>
    </li>
  );
}

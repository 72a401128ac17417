import { useEffect, useRef } from 'preact/hooks';
import { JobList } from './jobs/job-list.js';
import { JobPage } from './jobs/job-page.js';
import { linkTo, usePlace } from './place.js';
import { PurgeList } from './purges/purge-list.js';

export function Shell() {
  const place = usePlace();
  const { job } = place;
  const section = place.view === 'purges' ? 'Purges' : 'Jobs';
  const main = useRef<HTMLElement>(null);
  const isFirst = useRef(true);

  useEffect(() => {
    document.title = `${job ? `Job ${job}` : section} · Ringsweep`;
    if (!isFirst.current) {
      main.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
    isFirst.current = false;
  }, [job, section]);

  return (
    <>
      <header class="top">
        <span class="brand">
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <circle cx="12" cy="12" r="9" />
            <path d="M12 3a9 9 0 1 1-9 9" />
          </svg>
          Ringsweep
        </span>
        <nav aria-label="Sections">
          <a href={linkTo({})} aria-current={section === 'Jobs' ? 'page' : undefined}>
            Jobs
          </a>
          <a
            href={linkTo({ view: 'purges' })}
            aria-current={section === 'Purges' ? 'page' : undefined}
          >
            Purges
          </a>
        </nav>
      </header>
      <main ref={main} tabIndex={-1}>
        {job ? (
          <JobPage key={job} id={job} />
        ) : section === 'Purges' ? (
          <PurgeList />
        ) : (
          <JobList place={place} />
        )}
      </main>
    </>
  );
}

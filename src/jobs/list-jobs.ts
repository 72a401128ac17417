import { z } from 'zod';
import { mapInPool } from '../concurrency/pool.js';
import { hasCode } from '../contract/errors.js';
import type { Job, JobState } from '../contract/job.js';
import { LIMITS } from '../contract/limits.js';
import type { PageOf } from '../contract/resources.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import { openRecord, RECORDS, type JobRecord } from './record.js';
import type { Shared } from './services.js';
import { viewWithSpec } from './view.js';

export interface JobsQuery {
  readonly state?: JobState;
  readonly table?: string;
  readonly limit: number;
  readonly cursor?: string;
}

const cursorSchema = z.tuple([z.string().nullable(), z.string()]);
const LISTING_PAGE = 200;
/** A filter that matches little ends its page early, with a cursor, instead of timing out. */
const MOST_LISTING_PAGES = 25;
/** So does a page whose jobs have this much of requests between them. */
const PAGE_BYTES = LIMITS.requestBytes / 2;

/** Newest first. */
export async function listJobs(
  shared: Shared,
  { state, table, limit, cursor }: JobsQuery,
): Promise<PageOf<Job>> {
  const { store, specs } = shared;
  const wanted = table?.replaceAll('"', '').toLowerCase();
  const fits = (record: JobRecord) =>
    (!state || record.state === state) && (!wanted || record.table.toLowerCase() === wanted);
  let [page, after] = decodeCursor(cursorSchema, cursor) ?? [null, ''];
  const items: Job[] = [];
  let bytes = 0;

  for (let pages = 0; pages < MOST_LISTING_PAGES; pages++) {
    const listing = await store.state.list(RECORDS, {
      limit: LISTING_PAGE,
      cursor: page ?? undefined,
    });
    const names = listing.entries.map(({ name }) => name).filter((name) => name > after);
    while (names.length > 0) {
      if (items.length >= limit) return { items, next: encodeCursor([page, after]) };
      const some = names.splice(0, limit - items.length);
      const jobs = await mapInPool(16, some, async (name) => {
        const record = (await openRecord(store, name).read().catch(skipIfNewer))?.value;
        if (!record || !fits(record)) return undefined;
        const brief = await specs.readIfSmall(store, record).catch(skipIfNewer);
        if (brief === 'large') return { large: record };
        return { job: brief && (await viewWithSpec(shared, record, brief).catch(skipIfNewer)) };
      });
      for (const [at, found] of jobs.entries()) {
        if (found?.job) items.push(found.job);
        if (found?.large) {
          if (bytes >= PAGE_BYTES) return { items, next: encodeCursor([page, after]) };
          const brief = await specs.readLarge(store, found.large).catch(skipIfNewer);
          const job = brief && (await viewWithSpec(shared, found.large, brief).catch(skipIfNewer));
          if (job) items.push(job);
          bytes += brief?.bytes ?? 0;
        }
        after = some[at]!;
      }
    }
    if (listing.next === null) return { items, next: null };
    page = listing.next;
  }
  return { items, next: encodeCursor([page, after]) };
}

/** After a rollback, a job of the newer release must not hide all the others. */
function skipIfNewer(error: unknown): undefined {
  if (!hasCode(error, 'unknown_format')) throw error;
}

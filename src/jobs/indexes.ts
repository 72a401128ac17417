// Two indexes spare the timer from reading every job: the jobs that have not yet been put away,
// and what expires when. An entry is an empty object whose name says it all.
import { listAll, type Entry, type Store } from '../store/store.js';

const LIVE = 'live/';
const DUE = 'due/';
const EMPTY = Buffer.alloc(0);

export async function markLive({ state }: Store, id: string): Promise<void> {
  await state.write(LIVE + id, EMPTY);
}

export async function unmarkLive({ state }: Store, id: string): Promise<void> {
  await state.delete(LIVE + id);
}

export async function liveJobs({ state }: Store): Promise<(Entry & { id: string })[]> {
  const jobs = [];
  for await (const entry of listAll(state, LIVE))
    jobs.push({ ...entry, id: entry.name.slice(LIVE.length) });
  return jobs;
}

export interface Expiry {
  readonly at: number;
  readonly id: string;
  /** The row data that an ended job keeps, or the whole job. */
  readonly of: 'kept' | 'job';
}

const dueName = ({ at, id, of }: Expiry) => `${DUE}${String(at).padStart(15, '0')}_${id}_${of}`;

export async function markDue({ state }: Store, expiry: Expiry): Promise<void> {
  await state.write(dueName(expiry), EMPTY);
}

export async function unmarkDue({ state }: Store, expiry: Expiry): Promise<void> {
  await state.delete(dueName(expiry));
}

export async function dueBy({ state }: Store, now: number): Promise<Expiry[]> {
  const due: Expiry[] = [];
  for await (const { name } of listAll(state, DUE)) {
    const [at, id = '', of] = name.slice(DUE.length).split('_');
    if (Number(at) > now) break;
    due.push({ at: Number(at), id, of: of as Expiry['of'] });
  }
  return due;
}

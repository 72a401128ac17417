import { z } from 'zod';
import type { PageOf } from '../contract/resources.js';
import type { Reject } from '../files/input.js';
import { rejectsDocument } from '../input/rejects.js';
import { jobPaths } from '../store/job-paths.js';
import { listAll, type Store } from '../store/store.js';
import { decodeCursor, encodeCursor } from './cursor.js';

const cursorSchema = z.tuple([z.string(), z.int().min(0)]);

/** A job's bad input rows, in file and line order. */
export async function listRejects(
  store: Store,
  id: string,
  limit: number,
  cursor?: string,
): Promise<PageOf<Reject>> {
  const [from, skip] = decodeCursor(cursorSchema, cursor) ?? ['', 0];
  const items: Reject[] = [];
  for await (const { name } of listAll(store.state, jobPaths(id).allRejects)) {
    if (name < from) continue;
    const stored = (await rejectsDocument(store, name).read())?.value.items ?? [];
    const start = name === from ? skip : 0;
    const end = start + limit - items.length;
    items.push(...stored.slice(start, end));
    if (end < stored.length) return { items, next: encodeCursor([name, end]) };
  }
  return { items, next: null };
}

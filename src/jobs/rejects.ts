import { RingsweepError, type FieldError } from '../contract/errors.js';
import type { ShownRequest } from '../contract/job-request.js';
import type { PageOf } from '../contract/resources.js';
import type { Reject } from '../files/input.js';
import { Document } from '../store/documents.js';
import { listAll, type Store } from '../store/store.js';
import type { StoredRejects } from '../sweep/input/input-files.js';
import { pathsOf } from '../sweep/paths.js';
import { z } from 'zod';
import { decodeCursor, encodeCursor } from './cursor.js';

export const SHOWN_REJECTS = 10;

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
  for await (const { name } of listAll(store.state, pathsOf(id).allRejects)) {
    if (name < from) continue;
    const stored = (await new Document<StoredRejects>(store.state, name).read())?.value.items ?? [];
    const start = name === from ? skip : 0;
    const end = start + limit - items.length;
    items.push(...stored.slice(start, end));
    if (end < stored.length) return { items, next: encodeCursor([name, end]) };
  }
  return { items, next: null };
}

export function tooManyRejects(
  count: number,
  { maxRejects = 0 }: ShownRequest,
  first: readonly Reject[],
): RingsweepError {
  const errors = first.slice(0, SHOWN_REJECTS).map(asFieldError);
  const shown = errors.slice(0, 3).map(({ path, message }) => `${path}: ${message}`);
  const summary = `${count} ${count === 1 ? 'row is' : 'rows are'} bad and maxRejects is ${maxRejects}, so nothing was written.`;
  return new RingsweepError('invalid_rows', `${summary} ${shown.join('; ')}`, errors);
}

function asFieldError({ file, line, column, reason }: Reject): FieldError {
  const path =
    file === null
      ? `rows[${line - 1}]${column === null ? '' : `.${column}`}`
      : `${file}, line ${line}${column === null ? '' : `, column ${column}`}`;
  return { path, message: reason };
}

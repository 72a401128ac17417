// An instance may stall at any moment, and go on after another has taken its lane or ended its job.
// So an export reads an object's version, then makes sure of its lease, and then writes only over
// that version. Whatever a successor writes or deletes makes such a late write fail.
import type { Document } from '../../store/documents.js';
import type { LaneContext } from '../../sweep/context.js';

const EMPTY = Buffer.alloc(0);

/**
 * A new part is created empty first, since "only if it is missing" would not stop a late writer
 * whose successor needed fewer parts.
 */
export async function writePart(context: LaneContext, name: string, data: Buffer): Promise<void> {
  const { files } = context.store;
  for (;;) {
    await context.confirm();
    const created = await files.swap(name, EMPTY, null);
    const etag = created ?? (await files.stat(name))?.etag;
    try {
      // The stored checkpoint may still list what is about to be replaced, if the range was begun again.
      await (created ? context.confirm() : context.save());
    } catch (error) {
      if (created) await removeIfLate(context, name, created);
      throw error;
    }
    if (etag !== undefined && (await files.swap(name, data, etag))) return;
  }
}

/** Once the parts are listed, no lane writes one again, and nothing else would remove this file. */
async function removeIfLate({ store, paths }: LaneContext, name: string, etag: string) {
  const isOver = (await store.state.stat(paths.exported)) ?? !(await store.state.stat(paths.spec));
  if (isOver && (await store.files.stat(name))?.etag === etag) await store.files.delete(name);
}

/** Writes a document that every holder of the lane writes before it goes on. */
export async function writeDocument<T extends object>(
  context: LaneContext,
  document: Document<T>,
  value: T,
): Promise<void> {
  for (let etag: string | null = null; ; etag = (await document.read())?.etag ?? null) {
    await context.confirm();
    if (await document.swap(value, etag)) return;
  }
}

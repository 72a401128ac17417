import type { ExportedFile } from '../../contract/job.js';
import { createPartWriter } from '../../files/part-writer.js';
import { Document } from '../../store/documents.js';
import type { Store } from '../../store/store.js';
import { pathsOf } from '../../sweep/paths.js';
import { mapInPool, upTo } from '../../sweep/pool.js';
import { manifestOf } from '../../sweep/range.js';
import { partName } from '../../sweep/stage/sinks.js';
import { missing } from '../../sweep/stored.js';
import type { Planned } from '../plan-cache.js';
import type { JobRecord } from '../record.js';

export function exportedDocument(store: Store, id: string): Document<{ files: ExportedFile[] }> {
  return new Document(store.state, pathsOf(id).exported);
}

/** Gathers an export's parts into one list. With no rows it still leaves a file, which loads. */
export async function listExported(
  store: Store,
  { id, layout }: JobRecord,
  { spec, plan }: Planned,
): Promise<void> {
  const paths = pathsOf(id);
  const parts = await mapInPool(16, upTo(layout?.ranges ?? 0), async (range) => {
    const manifest = await manifestOf({ store, paths }, range).read();
    if (!manifest) throw missing(paths.manifest(range));
    return manifest.value.parts;
  });
  const files = parts.flat();
  if (files.length === 0 && spec.destination) {
    const writer = createPartWriter(plan.exported, spec.destination.format);
    const [name, data] = [partName(spec.destination.prefix, 0, 0, writer.extension), writer.take()];
    await store.files.write(name, data);
    files.push({ name, rows: 0, bytes: data.length });
  }
  await exportedDocument(store, id).write({ files });
}

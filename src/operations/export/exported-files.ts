import { mapInPool } from '../../concurrency/pool.js';
import { upTo } from '../../concurrency/up-to.js';
import type { ExportedFile } from '../../contract/job.js';
import type { Column } from '../../cql/table.js';
import { createPartWriter } from '../../files/part-writer.js';
import type { JobRecord } from '../../jobs/record.js';
import { Document } from '../../store/documents.js';
import { jobPaths, jobStorage } from '../../store/job-paths.js';
import type { Store } from '../../store/store.js';
import { manifestDocument } from '../../sweep/stage/seal.js';
import { partName, type Destination } from './export-sink.js';

export function exportedDocument(store: Store, id: string): Document<{ files: ExportedFile[] }> {
  return new Document(store.state, jobPaths(id).exported, { kind: 'exportedFiles' });
}

/** Gathers an export's parts into one list. With no rows it still leaves a file, which loads. */
export async function listExportedFiles(
  store: Store,
  { id, layout }: JobRecord,
  columns: readonly Column[],
  { prefix, format }: Destination,
): Promise<void> {
  const manifests = await mapInPool(16, upTo(layout?.ranges ?? 0), (range) =>
    manifestDocument(jobStorage(store, id), range).require(),
  );
  const files = manifests.flatMap(({ parts }) => parts);
  if (files.length === 0) {
    const writer = createPartWriter(columns, format);
    const [name, data] = [partName(prefix, 0, 0, writer.extension), writer.take()];
    await store.files.write(name, data);
    files.push({ name, rows: 0, bytes: data.length });
  }
  await exportedDocument(store, id).write({ files });
}

import type { Sample } from '../contract/job.js';
import { Document } from '../store/documents.js';
import { jobPaths } from '../store/job-paths.js';
import type { Store } from '../store/store.js';

/** The rows that a dry run shows, or a job that awaits approval. */
export function sampleDocument(
  store: Store,
  id: string,
  dryRun = false,
): Document<{ rows: Sample }> {
  const name = jobPaths(id).sample(dryRun);
  return new Document(store.state, name, { kind: 'sample', exactNumbers: true });
}

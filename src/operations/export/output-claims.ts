// Two exports to one prefix would overwrite each other's parts, so a live export holds its prefix.
import { fieldError } from '../../contract/errors.js';
import { hasEnded } from '../../contract/job.js';
import { digestJson } from '../../jobs/idempotency.js';
import { recordDocument } from '../../jobs/record.js';
import { Document } from '../../store/documents.js';
import type { Store } from '../../store/store.js';

/** A job's record follows its claim within this long, or never. */
const CREATION_MS = 60_000;

function claimDocument(store: Store, output: string): Document<{ jobId: string; at: number }> {
  return new Document(store.state, `outputs/${digestJson({ output })}.json`, {
    kind: 'outputClaim',
  });
}

export async function claimOutput(store: Store, output: string, jobId: string): Promise<void> {
  const document = claimDocument(store, output);
  for (;;) {
    const held = await document.read();
    if (held?.value.jobId === jobId) return;
    if (held) {
      const holder = (await recordDocument(store, held.value.jobId).read())?.value;
      const isLive = holder
        ? !hasEnded(holder.state) || holder.resumable
        : Date.now() - held.value.at < CREATION_MS;
      if (isLive)
        throw fieldError(
          'file_conflict',
          'output',
          `the job ${held.value.jobId} is exporting there; choose another prefix`,
        );
    }
    if (await document.swap({ jobId, at: Date.now() }, held?.etag ?? null)) return;
  }
}

/** To be called while the job still counts as live, when no other can take the prefix over. */
export async function releaseOutput(store: Store, output: string, jobId: string): Promise<void> {
  const document = claimDocument(store, output);
  if ((await document.read())?.value.jobId === jobId) await document.delete();
}

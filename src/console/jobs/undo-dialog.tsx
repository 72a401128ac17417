import { useEffect, useState } from 'preact/hooks';
import { describeAmount } from '../../contract/count-wording.js';
import type { Job } from '../../contract/job.js';
import { api, patiently } from '../api.js';
import { describeError, percent } from '../format.js';
import { Confirm } from '../parts/confirm.js';
import { Notice } from '../parts/notice.js';
import { goTo } from '../place.js';
import type { Asking } from './confirmations.js';
import { SampleTable } from './sample-table.js';

/** Runs the undo dry. That is a job too, whose sample holds rows, so it is removed afterwards. */
async function preview(id: string, signal: AbortSignal, show: (job: Job) => void): Promise<void> {
  const client = api();
  let dry = await client.undo(id, { dryRun: true });
  try {
    for await (dry of client.watch(dry.id, { signal })) show(dry);
  } finally {
    await discard(dry).catch(() => undefined);
  }
}

async function discard({ id, state }: Job): Promise<void> {
  const client = api();
  if (state === 'running') await client.cancel(id).catch(() => undefined);
  await client.wait(id);
  await client.deleteJob(id);
}

export function UndoDialog({ job, onClose }: Asking) {
  const [dry, setDry] = useState<Job>();
  const [failure, setFailure] = useState<string>();
  // Pressing again after a lost answer gives the same undo, not a second one.
  const [idempotencyKey] = useState(() => crypto.getRandomValues(new Uint32Array(4)).join('-'));

  useEffect(() => {
    const closing = new AbortController();
    preview(job.id, closing.signal, setDry).catch((error: unknown) =>
      setFailure(describeError(error)),
    );
    return () => closing.abort();
  }, [job.id]);

  async function undo() {
    goTo({ job: (await api().undo(job.id, { ...patiently(), idempotencyKey })).id });
  }

  const result = dry?.state === 'succeeded' ? dry : undefined;
  const isStopped = dry && !result && dry.state !== 'running';
  const trouble = failure ?? (isStopped ? (dry.error?.detail ?? 'It was stopped.') : undefined);
  return (
    <Confirm
      title={`Undo this ${job.request.action}?`}
      verb="Undo the job"
      tone="primary"
      ready={!!result}
      action={undo}
      onClose={onClose}
    >
      <p role="status">
        {result
          ? `A dry run found ${describeAmount(result.counts, 'matched')} to restore in ${job.request.table}. Any that have changed since the job wrote them will be skipped.`
          : !trouble && `Trying the undo as a dry run… ${percent(dry?.progress ?? 0)}`}
      </p>
      {trouble && (
        <Notice tone="bad" title="The dry run did not finish">
          {trouble}
        </Notice>
      )}
      {job.resumable && <Notice tone="warn">The job can then no longer be resumed.</Notice>}
      {result?.warnings.map((warning) => (
        <Notice tone="warn">{warning}</Notice>
      ))}
      {!!result?.sample?.length && <SampleTable sample={result.sample} />}
    </Confirm>
  );
}

import type { Job, JobState } from '../../contract/job.js';

export const STATE_NAMES: Record<JobState, string> = {
  running: 'Running',
  awaitingApproval: 'Awaiting approval',
  paused: 'Paused',
  succeeded: 'Succeeded',
  failed: 'Failed',
  canceled: 'Canceled',
};

export function StateBadge({ job }: { job: Job }) {
  return (
    <span class={`badge ${job.state}`}>{job.stopping ? 'Stopping' : STATE_NAMES[job.state]}</span>
  );
}

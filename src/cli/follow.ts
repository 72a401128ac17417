import { ProblemError } from '../client/client.js';
import type { Job } from '../contract/job.js';
import type { Context } from './context.js';
import { CommandError, EXIT } from './exit.js';
import { explain } from './failures.js';
import { interruption } from './interrupt.js';
import { describeWait } from './output/job-text.js';
import { ProgressLine } from './output/progress-line.js';
import { note, showStatus } from './output/terminal.js';
import { warn } from './output/warnings.js';

const REFRESH_SECONDS = 0.5;
/** Long enough for a job that is being planned, which has no lanes to renew. */
const SILENCE_SECONDS = 8;

/** Shows a job's progress until it rests. Ctrl-C pauses it. */
export async function follow(context: Context, job: Job): Promise<Job> {
  const { client, hint } = context;
  const { id } = job;
  try {
    const last = await show(context, job, interruption());
    if (last.state !== 'running') return last;
    note(`\nPausing ${id}. Ctrl-C again leaves without waiting.`);
    await client.pause(id).catch(unlessAtRest);
    return await untilStopped(context, id);
  } catch (error) {
    const [message, exitCode] = explain(error);
    const next = `The job may not have ended. See where it stands with:\n  ${hint(`jobs watch ${id}`)}`;
    throw new CommandError(`${message}\n${next}`, exitCode);
  }
}

/** Like `follow`, for a job that another process runs. It may still be running afterwards. */
export async function observe(context: Context, job: Job): Promise<Job> {
  const { embedded, hint } = context;
  const leave = new AbortController();
  interruption().addEventListener('abort', () => leave.abort());
  const silence = async () => {
    if (!embedded) return new Promise<never>(() => undefined);
    while (await embedded.hasPulse(job.id, SILENCE_SECONDS));
    throw new CommandError(
      `Nothing has worked on the job for ${SILENCE_SECONDS} s, so the process that ran it is probably gone.\n` +
        `  Carry on:  ${hint(`jobs resume ${job.id}`)}\n  Give up:   ${hint(`jobs cancel ${job.id}`)}`,
      EXIT.unfinished,
    );
  };
  return Promise.race([show(context, job, leave.signal), silence()]).finally(() => leave.abort());
}

export async function untilStopped({ client, embedded }: Context, id: string): Promise<Job> {
  await embedded?.finishStopping(id);
  return client.wait(id);
}

/** The job may have come to rest by itself just before. */
export function unlessAtRest(error: unknown): void {
  if (!(error instanceof ProblemError && error.code === 'wrong_state')) throw error;
}

/** Warnings that bear on an approval are kept until it is asked for, where they will be read. */
const isBeforeQuestion = ({ request, phase }: Job) =>
  request.approval === true && phase !== 'applying' && phase !== 'verifying';

async function show({ client }: Context, first: Job, signal: AbortSignal): Promise<Job> {
  const line = new ProgressLine();
  let job = first;
  let toldSince: string | undefined;
  if (job.state !== 'running') return job;
  try {
    for await (job of client.watch(job.id, { intervalSeconds: REFRESH_SECONDS, signal })) {
      if (job.state !== 'running') break;
      if (!isBeforeQuestion(job)) warn(job.warnings);
      const { waitingFor } = job;
      if (waitingFor && waitingFor.since !== toldSince) {
        toldSince = waitingFor.since;
        note(`Waiting for ${describeWait(waitingFor)}`, 'yellow');
      }
      showStatus(line.next(job, performance.now(), process.stderr.columns));
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return job;
}

import type { HttpRequest, HttpResponseInit } from '@azure/functions';
import { fieldError } from '../contract/errors.js';
import { jobSchema } from '../contract/job.js';
import type { JobRecord } from '../jobs/record.js';
import { viewJob } from '../jobs/view.js';
import { waitForRest } from '../jobs/wait.js';
import { json } from './responses.js';
import type { Call } from './route.js';

type Waiting = Pick<Call<{ wait?: number }, unknown>, 'app' | 'query'>;

export const STARTED_ANSWERS = { 200: jobSchema, 202: jobSchema, 422: jobSchema };

/** The answer to a request that starts or continues a job. */
export async function started(
  { app, query }: Waiting,
  record: JobRecord,
): Promise<HttpResponseInit> {
  const job = await viewJob(app, await waitForRest(app.store, record, query.wait ?? 0));
  const location = `/api/jobs/${job.id}`;
  if (query.wait !== undefined && job.state === 'succeeded') return json(job, 200, { location });
  if (query.wait !== undefined && job.state === 'failed') return json(job, 422, { location });
  return json(job, 202, { location, 'retry-after': '1' });
}

export async function shown(
  { app, query }: Waiting,
  record: JobRecord,
  defaultWait = 0,
): Promise<HttpResponseInit> {
  return json(await viewJob(app, await waitForRest(app.store, record, query.wait ?? defaultWait)));
}

export function readIdempotencyKey({ headers }: HttpRequest): string | undefined {
  const key = headers.get('idempotency-key') ?? undefined;
  if (key === '') throw fieldError('invalid_request', 'Idempotency-Key', 'must not be empty');
  return key;
}

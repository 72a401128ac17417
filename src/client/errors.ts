import type { ErrorCode, Problem } from '../contract/errors.js';
import type { Job } from './types.js';

/** The app refused a request, or could not serve it. Branch on `code`. */
export class ProblemError extends Error {
  override readonly name: string = 'ProblemError';
  readonly code: ErrorCode;
  readonly status: number;

  constructor(readonly problem: Problem) {
    super(problem.detail);
    this.code = problem.code;
    this.status = problem.status;
  }
}

/** The job that `run` started has failed. It may have written some rows: see `job.counts`. */
export class JobFailedError extends ProblemError {
  override readonly name = 'JobFailedError';

  constructor(
    readonly job: Job,
    problem: Problem,
  ) {
    super(problem);
  }
}

/** No answer came from Ringsweep, so the request may or may not have taken effect. */
export class ConnectionError extends Error {
  override readonly name = 'ConnectionError';

  constructor(
    message: string,
    /** The HTTP status, if something else answered, such as a gateway. */
    readonly status?: number,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

import { RingsweepError } from '../contract/errors.js';

/** Something on this machine stops a start. The message is one line, with the remedy. */
export class SetupError extends Error {
  override readonly name = 'SetupError';
}

/** One line for a failure that the user can mend, and the stack for any other. */
export function describeFailure(error: unknown): string {
  if (error instanceof SetupError || error instanceof RingsweepError) return error.message;
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}

import { RingsweepError } from '../../contract/errors.js';

export type LogLevel = 'info' | 'warn' | 'error';

/** Takes the lines of the host and of the app's functions. */
export type HostLog = (level: LogLevel, message: string) => void;

export const consoleLog: HostLog = (level, message) => {
  const line = `${new Date().toISOString()} ${level.padEnd(5)} ${message}`;
  if (level === 'info') console.log(line);
  else console.error(line);
};

/** A RingsweepError's message may quote the user's values, so only its code is logged. */
export function loggable(error: unknown): string {
  if (error instanceof RingsweepError) return error.code;
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

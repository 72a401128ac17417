import { EXIT } from './exit.js';

/** Under npm, one Ctrl-C arrives twice. */
const ECHO_MS = 1000;

let controller: AbortController | undefined;

/** From now on, Ctrl-C aborts this signal. Only a second one ends the process. */
export function interruption(): AbortSignal {
  if (controller) return controller.signal;
  const own = (controller = new AbortController());
  let firstAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      firstAt ??= performance.now();
      if (performance.now() - firstAt > ECHO_MS) process.exit(EXIT.interrupted);
      own.abort();
    });
  }
  return own.signal;
}

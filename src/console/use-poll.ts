import { useEffect, useState } from 'preact/hooks';
import type { CallOptions } from '../client/client.js';
import { patiently } from './api.js';

export interface Poll<T> {
  /** The last good answer. It stays through a failure. */
  value?: T;
  at?: number;
  error?: unknown;
  refresh: () => void;
}

const RETRY_MS = 2000;
const HIDDEN_MS = 15_000;

/** Asks again and again, one request at a time, and at once when `subject` changes. */
export function usePoll<T>(
  subject: string,
  ask: (options: CallOptions) => Promise<T>,
  pauseMs: (value: T) => number,
): Poll<T> {
  const [last, setLast] = useState<Omit<Poll<T>, 'refresh'>>({});
  const [round, setRound] = useState(0);
  const refresh = () => setRound((count) => count + 1);

  useEffect(() => {
    let timer: number | undefined;
    let isWanted = true;
    async function poll() {
      const outcome = await ask(patiently()).then(
        (value) => ({ value, at: Date.now(), error: undefined }),
        (error: unknown) => ({ error }),
      );
      if (!isWanted) return;
      setLast((before) => ({ ...before, ...outcome }));
      const pause = 'value' in outcome ? pauseMs(outcome.value) : RETRY_MS;
      timer = setTimeout(() => void poll(), Math.max(pause, document.hidden ? HIDDEN_MS : 0));
    }
    void poll();
    document.addEventListener('visibilitychange', refresh);
    return () => {
      isWanted = false;
      clearTimeout(timer);
      document.removeEventListener('visibilitychange', refresh);
    };
  }, [subject, round]);

  return { ...last, refresh };
}

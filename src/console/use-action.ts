import { useRef, useState } from 'preact/hooks';
import { ConnectionError } from '../client/client.js';
import { describeError } from './format.js';

/** Runs what a button asks for, once however often it is pressed, and keeps its failure. */
export function useAction() {
  const running = useRef(false);
  const [state, setState] = useState({ busy: false, failure: '' });

  function run(action: () => Promise<unknown>): void {
    if (running.current) return;
    running.current = true;
    setState({ busy: true, failure: '' });
    void action()
      .then(() => '', explain)
      .then((failure) => {
        running.current = false;
        setState({ busy: false, failure });
      });
  }
  return { ...state, run };
}

function explain(error: unknown): string {
  const unanswered = error instanceof ConnectionError || error instanceof DOMException;
  return unanswered
    ? 'No answer came, so this may or may not have happened. Check before you try again.'
    : describeError(error);
}

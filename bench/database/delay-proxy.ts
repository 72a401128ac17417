import { fork } from 'node:child_process';
import { once } from 'node:events';

const MAIN = new URL('delay-proxy-process.js', import.meta.url);

/** Adds a delay to every round trip, in a process where nothing else can hold it up. */
export async function startDelayProxy(targetPort: number, delayMs: number) {
  const proxy = fork(MAIN, [String(targetPort), String(delayMs)]);
  const closed = once(proxy, 'close');
  const [port] = (await Promise.race([
    once(proxy, 'message'),
    closed.then(() => Promise.reject(new Error('The proxy did not start.'))),
  ])) as [number];
  return {
    port,
    async stop(): Promise<void> {
      proxy.kill();
      await closed;
    },
  };
}

import { fork, type ChildProcess } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { SetupError } from '../../setup-error.js';
import type { Outcome } from '../durable/execution.js';
import { describeError, type HostLog, type LogLevel } from '../host-log.js';
import type { ActivityQueue, Runner } from './activity-queue.js';
import type { ActivityCall } from './run-activity.js';

export interface ToWorker {
  id: number;
  call: ActivityCall;
}

export type FromWorker =
  | { kind: 'ready' }
  | { kind: 'log'; level: LogLevel; message: string }
  | { kind: 'ended'; id: number; outcome: Outcome };

const WORKER = fileURLToPath(new URL('worker.js', import.meta.url));

/** Child processes that run the queue's activities. One that dies is replaced. */
export class WorkerPool {
  readonly #workers = new Map<ChildProcess, Promise<void>>();
  #closed = false;
  readonly #entry: string;
  readonly #queue: ActivityQueue;
  readonly #log: HostLog;

  constructor(entry: string, queue: ActivityQueue, log: HostLog) {
    this.#entry = entry;
    this.#queue = queue;
    this.#log = log;
  }

  /** Adds a worker, and resolves when it has loaded the app. */
  grow(): Promise<void> {
    const child = fork(WORKER, [this.#entry], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
    const name = `Worker ${String(child.pid)}`;
    const running = new Map<number, (outcome?: Outcome) => void>();
    let nextId = 0;
    let ready = false;
    const runner: Runner = (call) =>
      new Promise((resolve) => {
        running.set(nextId, resolve);
        // A send fails when the worker has died, and its exit redelivers the activity.
        child.send({ id: nextId++, call } satisfies ToWorker, () => undefined);
      });
    const exited = new Promise<void>((resolve) => {
      child.once('exit', () => resolve()).once('error', () => resolve());
    });
    this.#workers.set(child, exited);

    return new Promise((resolve, reject) => {
      child.on('message', (message: FromWorker) => {
        if (message.kind === 'log') {
          this.#log(message.level, message.message);
        } else if (message.kind === 'ended') {
          running.get(message.id)?.(message.outcome);
          running.delete(message.id);
        } else if (this.#workers.has(child)) {
          ready = true;
          this.#log('info', `${name} started`);
          this.#queue.add(runner);
          resolve();
        }
      });
      void exited.then(() => {
        this.#workers.delete(child);
        this.#queue.remove(runner);
        for (const giveBack of running.values()) giveBack();
        if (ready) this.#replace(name);
        else reject(new SetupError(`${name} ended before it had loaded the app.`));
      });
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const child of this.#workers.keys()) child.kill('SIGKILL');
    await Promise.all(this.#workers.values());
  }

  #replace(name: string, triesLeft = 3): void {
    if (this.#closed) return;
    this.#log('warn', `${name} died; starting another`);
    this.grow().catch((error: unknown) => {
      if (this.#closed) return;
      this.#log('error', describeError(error));
      if (triesLeft > 1) this.#replace('Its replacement', triesLeft - 1);
      else if (this.#workers.size === 0) this.#queue.close('No worker can be started.');
    });
  }
}

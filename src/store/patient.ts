import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../contract/errors.js';
import type { Container, Store } from './store.js';

/** Wraps a store so that each call is retried through an outage of up to `patienceMs`. */
export function patientStore(store: Store, patienceMs: number): Store {
  return { state: patient(store.state, patienceMs), files: patient(store.files, patienceMs) };
}

function patient(container: Container, patienceMs: number): Container {
  async function persist<T>(call: (again: boolean) => Promise<T>): Promise<T> {
    const deadline = performance.now() + patienceMs;
    for (let attempt = 0; ; attempt++) {
      try {
        return await call(attempt > 0);
      } catch (error) {
        if (!hasCode(error, 'store_unavailable') || performance.now() > deadline) throw error;
        await sleep(Math.min(1000, 10 * 2 ** attempt) * (0.5 + Math.random() / 2));
      }
    }
  }

  /** A swap whose answer was lost may have happened, so its retry must not report a lost race. */
  async function swap(name: string, data: Buffer, etag: string | null, again: boolean) {
    const swapped = await container.swap(name, data, etag);
    if (swapped !== undefined || !again) return swapped;
    const current = await container.read(name);
    return current?.data.equals(data) ? current.etag : undefined;
  }

  return {
    read: (name, options) => persist(() => container.read(name, options)),
    stat: (name) => persist(() => container.stat(name)),
    write: (name, data) => persist(() => container.write(name, data)),
    swap: (name, data, etag) => persist((again) => swap(name, data, etag, again)),
    append: (name, data, offset) => container.append(name, data, offset),
    delete: (name) => persist(() => container.delete(name)),
    deleteAll: (prefix) => persist(() => container.deleteAll(prefix)),
    list: (prefix, options) => persist(() => container.list(prefix, options)),
  };
}

import { randomBytes } from 'node:crypto';
import type { Container } from './store.js';

/** A file system may still find room for a few bytes when it has none for a block. */
export const PROBE_BYTES = 8192;

/** Fails as a job's writes would if the container is full or read-only. It leaves nothing. */
export async function probeWrites(container: Container): Promise<void> {
  if (await container.probeUnmade?.()) return;
  const name = 'health';
  await container.write(name, randomBytes(PROBE_BYTES));
  await container.delete(name);
}

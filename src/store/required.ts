import { RingsweepError } from '../contract/errors.js';
import type { Container, ReadOptions } from './store.js';

export function missingObject(name: string): RingsweepError {
  return new RingsweepError(
    'internal_error',
    `${name} is missing from the store, so the job cannot go on.`,
  );
}

/** Reads an object that the job stored earlier and still needs. */
export async function readStored(
  container: Container,
  name: string,
  options?: ReadOptions,
): Promise<Buffer> {
  const found = await container.read(name, options);
  if (!found) throw missingObject(name);
  return found.data;
}

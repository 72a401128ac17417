import { RingsweepError } from '../contract/errors.js';
import type { Source, Wanted } from '../files/input.js';
import type { Container, Entry } from '../store/store.js';
import type { Routing } from './router.js';

/** A file as it was when the job was created. */
export type PinnedFile = Pick<Entry, 'name' | 'size' | 'etag'>;

export interface InputFiles {
  readonly files: readonly PinnedFile[];
  /** Its pieces are bundled, and its keys merged. */
  readonly large: boolean;
  readonly wanted: Wanted;
  readonly routing: Routing;
}

export function fileChanged(name: string): RingsweepError {
  return new RingsweepError(
    'file_changed',
    `${name} was replaced or deleted after the job was created. Submit the job again.`,
  );
}

export function openSource(files: Container, { name, size, etag }: PinnedFile): Source {
  return {
    name,
    size,
    async read(start, end) {
      if (start >= Math.min(end, size)) return Buffer.alloc(0);
      const found = await files.read(name, { start, end, etag });
      if (!found) throw fileChanged(name);
      return found.data;
    },
  };
}

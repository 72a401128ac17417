import { rmSync } from 'node:fs';
import { mkdir, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RESULTS = fileURLToPath(new URL('../../.ringsweep/bench/', import.meta.url));

export interface Folders {
  /** Gone when the benchmark ends. */
  readonly scratch: string;
  /** Keeps this run's figures, logs and profiles. */
  readonly results: string;
}

export async function createFolders(): Promise<Folders> {
  const results = join(RESULTS, new Date().toISOString().slice(0, 19).replaceAll(':', '-'));
  await mkdir(results, { recursive: true });
  const scratch = await mkdtemp(join(tmpdir(), 'ringsweep-bench-'));
  process.once('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  return { scratch, results };
}

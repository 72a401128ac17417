import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { SetupError } from '../setup-error.js';

/** Azure's default on one core. */
const DEFAULT_LIMIT = 10;

const durableTask = z.object({ maxConcurrentActivityFunctions: z.int().positive().optional() });
const hostSchema = z.object({
  extensions: z.object({ durableTask: durableTask.optional() }).optional(),
});

function findAbove(path: string): string | undefined {
  const folder = dirname(path);
  if (folder === path) return undefined;
  const file = join(folder, 'host.json');
  return existsSync(file) ? file : findAbove(folder);
}

/** How many activities a process may run at once, by the entry point's host.json or else ours. */
export function activityLimit(entry: string): number {
  const file = findAbove(entry) ?? findAbove(fileURLToPath(import.meta.url));
  if (!file) return DEFAULT_LIMIT;
  try {
    const { extensions } = hostSchema.parse(JSON.parse(readFileSync(file, 'utf8')));
    return extensions?.durableTask?.maxConcurrentActivityFunctions ?? DEFAULT_LIMIT;
  } catch {
    throw new SetupError(
      `${file} must be JSON, and its maxConcurrentActivityFunctions a whole number above 0.`,
    );
  }
}

import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** An empty folder that is removed when the test run ends. */
export function scratchFolder() {
  return mkdtemp(join(process.env.RINGSWEEP_TEST_FOLDER ?? tmpdir(), 'scratch-'));
}

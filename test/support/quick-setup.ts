import { mkdir, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';

const ADVICE =
  'This test needs Cassandra, which test:quick does not have. ' +
  'Import test/support/cassandra.js at the top of its file, or give it the tag java.';

/**
 * Makes a test fail if it needs Cassandra and its imports did not show that. Whichever process
 * starts one finds no jars in the cache, asks Maven for them, and reports the advice as the cause.
 */
export default async function setup() {
  const folder = join(process.env.RINGSWEEP_TEST_FOLDER!, 'no-cassandra');
  await mkdir(folder);
  const script = `#!/bin/sh\necho '[ERROR] ${ADVICE}'\nexit 1\n`;
  await writeFile(join(folder, 'mvn'), script, { mode: 0o755 });
  process.env.PATH = `${folder}${delimiter}${process.env.PATH}`;
  process.env.XDG_CACHE_HOME = folder;
  delete process.env.RINGSWEEP_TEST_PORT;
  delete process.env.RINGSWEEP_TEST_HARDENED;
  delete process.env.RINGSWEEP_TEST_CONNECTION;
}

import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import type { Series } from '../../src/local/cassandra/releases.js';
import { startCassandra } from '../../src/local/cassandra/start-cassandra.js';
import { listen } from '../../src/local/ports.js';
import { describeFailure } from '../../src/local/setup-error.js';
import { provideJdk } from '../versions/provide-jdk.js';
import { buildIfStale } from './fresh-build.js';
import { startHardenedNode } from './start-hardened-node.js';

/**
 * One Cassandra serves the whole run. It starts when the first test file imports cassandra.ts,
 * which asks here for its port, so a run of pure tests needs no Java and no wait. The hardened
 * node starts in the same way, for hardened-node.ts.
 */
export default async function setup(project: TestProject) {
  buildIfStale(project.config.root);
  project.onTestsRerun(() => buildIfStale(project.config.root));

  const series = process.env.RINGSWEEP_TEST_SERIES as Series | undefined;
  const older = series && { series, jdk: await provideJdk(series) };

  const scratch = await mkdtemp(join(tmpdir(), 'ringsweep-test-'));
  process.env.RINGSWEEP_TEST_FOLDER = scratch;

  const folder = join(scratch, 'cassandra');
  let starting;
  let hardened;
  const starter = createServer((request, response) => {
    const fail = (error) => response.writeHead(500).end(describeFailure(error));
    if (request.url === '/hardened') {
      hardened ??= startHardenedNode(join(scratch, 'hardened'));
      hardened.then(({ nodeFile }) => response.end(nodeFile), fail);
      return;
    }
    starting ??= startCassandra({ ...older, folder, disposable: true, progress: console.log });
    starting.then(({ port }) => response.end(String(port)), fail);
  });
  process.env.RINGSWEEP_TEST_STARTER = `http://127.0.0.1:${await listen(starter, 0)}`;

  return async () => {
    starter.close().closeAllConnections();
    for (const node of [starting, hardened]) await (await node?.catch(() => undefined))?.kill();
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  };
}

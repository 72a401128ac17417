// `npm run test:versions -- [SERIES...] [arguments for vitest]` runs the end-to-end tests, the
// model among them, on each older release of Cassandra in turn.
import { spawnSync } from 'node:child_process';
import { DEFAULT_SERIES, RELEASES } from '../../dist/src/local/cassandra/releases.js';

/** Cosmos DB presents itself as this series, so the imitation stands in front of it alone. */
const COSMOS_SERIES = '3.11';

const older = Object.keys(RELEASES).filter((series) => series !== DEFAULT_SERIES);
const words = process.argv.slice(2);
const named = [];
while (/^\d[\d.]*$/.test(words[0] ?? '')) named.push(words.shift());
const unknown = named.find((series) => !older.includes(series));
if (unknown) {
  console.error(`There is no series ${unknown} to test. Name some of ${older.join(', ')}.`);
  process.exit(2);
}

const results = [];
for (const series of named.length > 0 ? named : older) {
  const name = `Apache Cassandra ${RELEASES[series].version}`;
  console.log(`\n== ${name}`);
  const env = {
    ...process.env,
    RINGSWEEP_TEST_SERIES: series,
    RINGSWEEP_TEST_DIALECTS: series === COSMOS_SERIES ? 'cassandra,cosmos' : 'cassandra',
    // Either would lead the tests to another server.
    RINGSWEEP_TEST_PORT: '',
    RINGSWEEP_TEST_CONNECTION: '',
  };
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--config=test/versions/config.js'];
  const began = Date.now();
  const { status, signal } = spawnSync(process.execPath, [...vitest, ...words], {
    env,
    stdio: 'inherit',
  });
  const seconds = Math.round((Date.now() - began) / 1000);
  results.push(`${name} ${status === 0 ? 'passed' : 'FAILED'} in ${seconds} s`);
  if (status !== 0) process.exitCode = 1;
  if (signal || status === 130) break;
}
console.log(`\n${results.join('\n')}`);

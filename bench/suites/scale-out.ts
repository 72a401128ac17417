import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { APP_ENTRY } from '../../src/local/app-entry.js';
import { startAzurite } from '../../test/support/azurite.js';
import type { Contender } from '../contenders/contender.js';
import { startRingsweep } from '../contenders/ringsweep.js';
import { startDelayProxy } from '../database/delay-proxy.js';
import { beside, medianSeconds } from '../measure/figures.js';
import { runRounds, warmUp } from '../measure/rounds.js';
import type { Rig } from '../rig.js';

/** Few enough that the database's delay is the limit, and not this machine or Azurite. */
const PER_PROCESS = { lanes: 4, concurrency: 16 };
const PROCESSES = 4;
const WARM_UP_ROWS = 2000;
const LEAST_TIMES_AS_FAST = 3.5;

/** The app beside a host.json that lets a process run its share of the lanes and no more. */
async function writeEntry({ folders }: Rig): Promise<string> {
  const folder = await mkdtemp(join(folders.scratch, 'entry-'));
  const durableTask = { maxConcurrentActivityFunctions: PER_PROCESS.lanes };
  await writeFile(join(folder, 'host.json'), JSON.stringify({ extensions: { durableTask } }));
  const entry = join(folder, 'entry.mjs');
  await writeFile(entry, `import ${JSON.stringify(pathToFileURL(APP_ENTRY))};\n`);
  return entry;
}

export async function scaleOut(rig: Rig): Promise<string> {
  const { rows = 64_000, rounds = 1, delay = 200 } = rig.options;
  const { port } = rig.own(await startDelayProxy(rig.database.port, delay));
  const entry = await writeEntry(rig);
  // Azurite's working folder is made in this one, and so goes with it.
  process.env.RINGSWEEP_TEST_FOLDER = rig.folders.scratch;

  async function inProcesses(count: number): Promise<Contender> {
    const env = { ...rig.own(await startAzurite()).env, RINGSWEEP_WORKERS: String(count) };
    const app = rig.own(await startRingsweep(rig, { port, env, entry }));
    return app.contender(count === 1 ? '1 process' : `${count} processes`, {
      lanes: count * PER_PROCESS.lanes,
      concurrency: count * PER_PROCESS.concurrency,
      // The same ranges for both, even if the job's estimate of the rows is a little high.
      rangeRows: Math.ceil((1.15 * rows) / (PROCESSES * PER_PROCESS.lanes)),
    });
  }

  const [one, many] = [await inProcesses(1), await inProcesses(PROCESSES)];
  const heat = { workload: 'update', rows, rounds } as const;
  await warmUp(rig, [one, many], heat, WARM_UP_ROWS);
  const trials = await runRounds(rig, [one, many], heat);
  const ratio = medianSeconds(trials, one) / medianSeconds(trials, many);
  return (
    `With ${delay} ms added to every round trip, and ${PER_PROCESS.lanes} lanes and ` +
    `${PER_PROCESS.concurrency} requests in flight in each process, ${many.name} are this many ` +
    `times as fast as one: ${beside(ratio, 'at least', LEAST_TIMES_AS_FAST)}`
  );
}

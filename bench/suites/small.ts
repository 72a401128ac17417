import { startRingsweep } from '../contenders/ringsweep.js';
import { beside, medianSeconds } from '../measure/figures.js';
import { runRounds } from '../measure/rounds.js';
import { runTrials } from '../measure/trial.js';
import type { Rig } from '../rig.js';

const ROWS = 5;
const MOST_MS = 300;

/** How long `?wait` takes to answer for a job that scans, changes and writes five rows. */
export async function small(rig: Rig): Promise<string> {
  const contender = rig.own(await startRingsweep(rig)).contender('ringsweep');
  const first = (await runTrials(rig, contender, { workload: 'update', rows: ROWS }))[0]!;
  const rounds = rig.options.rounds ?? 15;
  const trials = await runRounds(rig, [contender], { workload: 'update', rows: ROWS, rounds });
  const ms = beside(1000 * medianSeconds(trials), 'under', MOST_MS, 0);
  const firstMs = (1000 * first.seconds).toFixed(0);
  return `Milliseconds for a five-row job: ${ms}. An app's first job, which connects: ${firstMs}.`;
}

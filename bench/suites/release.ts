import { buildCommit, LAST_RELEASE } from '../contenders/past-release.js';
import { startRingsweep } from '../contenders/ringsweep.js';
import { markdownTable, medianSeconds, showSeconds } from '../measure/figures.js';
import { runRounds, warmUp } from '../measure/rounds.js';
import type { Rig } from '../rig.js';

/** Today's code beside an earlier commit. An even number of rounds lets each go first as often. */
export async function release(rig: Rig): Promise<string> {
  const { workloads = ['delete', 'update', 'load'], rows = 500_000, rounds = 6 } = rig.options;
  const { commit = LAST_RELEASE } = rig.options;
  const checkout = await buildCommit(commit);
  const past = rig.own(await startRingsweep(rig, { checkout })).contender(`at ${commit}`);
  const today = rig.own(await startRingsweep(rig)).contender('today');
  const lines: string[][] = [];
  for (const workload of workloads) {
    await warmUp(rig, [past, today], { workload, rows }, rows);
    const trials = await runRounds(rig, [past, today], { workload, rows, rounds });
    const [before, now] = [medianSeconds(trials, past), medianSeconds(trials, today)];
    lines.push([workload, showSeconds(before), showSeconds(now), (before / now).toFixed(2)]);
  }
  return [
    "Median times. The ratio is the earlier commit's over today's, so above 1 today's is faster.",
    markdownTable(['Workload', `Seconds ${past.name}`, 'Seconds today', 'Ratio'], lines),
  ].join('\n\n');
}

import type { Contender } from '../contenders/contender.js';
import { startRingsweep } from '../contenders/ringsweep.js';
import { startDelayProxy } from '../database/delay-proxy.js';
import { beside, markdownTable, medianSeconds } from '../measure/figures.js';
import { runRounds, warmUp } from '../measure/rounds.js';
import type { Rig } from '../rig.js';

const MOST_TIMES_AS_LONG = 1.3;

/** Both sides go through a proxy, so that only the delay differs. */
async function behindProxy(rig: Rig, delay: number): Promise<Contender> {
  const { port } = rig.own(await startDelayProxy(rig.database.port, delay));
  return rig.own(await startRingsweep(rig, { port })).contender(`${delay} ms added`);
}

export async function latency(rig: Rig): Promise<string> {
  const { workloads = ['delete'], rows = 500_000, rounds = 3, delay = 20 } = rig.options;
  const [near, far] = [await behindProxy(rig, 0), await behindProxy(rig, delay)];
  const lines: string[][] = [];
  for (const workload of workloads) {
    await warmUp(rig, [near, far], { workload, rows }, rows);
    const trials = await runRounds(rig, [near, far], { workload, rows, rounds });
    const ratio = medianSeconds(trials, far) / medianSeconds(trials, near);
    lines.push([workload, beside(ratio, 'at most', MOST_TIMES_AS_LONG)]);
  }
  return markdownTable(['Workload', `Times as long with ${far.name}`], lines);
}

import type { Contender } from '../contenders/contender.js';
import type { Rig } from '../rig.js';
import type { WorkloadName } from '../workloads.js';
import { showCount, showSeconds, type Trial } from './figures.js';
import { runTrial } from './trial.js';

const WARM_UP_ROWS = 50_000;

export interface Heat {
  readonly workload: WorkloadName;
  readonly rows: number;
  readonly rounds: number;
}

function print(label: string, trial: Trial): void {
  const columns = [
    label.padEnd(8),
    trial.workload.padEnd(6),
    trial.contender.padEnd(13),
    `${showCount(trial.rows).padStart(9)} rows`,
    `${showSeconds(trial.seconds).padStart(6)} s`,
    `client ${trial.clientCpuSeconds.toFixed(2)} s`,
    `server ${trial.serverCpuSeconds.toFixed(2)} s`,
    `${(trial.peakBytes / 1e6).toFixed(0)} MB`,
    `(reset and check ${trial.overheadSeconds.toFixed(1)} s)`,
  ];
  console.log(columns.join('  '));
}

/** Runs each contender once, on a table of at most `most` rows. */
export async function warmUp(
  rig: Rig,
  contenders: readonly Contender[],
  { workload, rows }: Omit<Heat, 'rounds'>,
  most = WARM_UP_ROWS,
): Promise<void> {
  for (const contender of contenders) {
    print('warm-up', await runTrial(rig, contender, workload, Math.min(rows, most)));
  }
}

/** Every round has each contender once, and another of them goes first. */
export async function runRounds(
  rig: Rig,
  contenders: readonly Contender[],
  { workload, rows, rounds }: Heat,
): Promise<Trial[]> {
  const trials: Trial[] = [];
  for (let round = 0; round < rounds; round++) {
    for (let place = 0; place < contenders.length; place++) {
      const contender = contenders[(round + place) % contenders.length]!;
      const trial = await runTrial(rig, contender, workload, rows);
      print(`round ${round + 1}`, trial);
      rig.record(trial);
      trials.push(trial);
    }
  }
  return trials;
}

import { startRingsweep } from '../contenders/ringsweep.js';
import { markdownTable, medianSeconds } from '../measure/figures.js';
import { runRounds, warmUp } from '../measure/rounds.js';
import type { Rig } from '../rig.js';

const UNDOABLE = ['delete', 'update'] as const;

/** What it costs to read each row again before its write, and to save what that read found. */
export async function checked(rig: Rig): Promise<string> {
  const { workloads = UNDOABLE, rows = 100_000, rounds = 3 } = rig.options;
  const app = rig.own(await startRingsweep(rig));
  const plain = app.contender('ringsweep');
  const undoable = app.contender('undoable', undefined, { undoable: true });
  const lines: string[][] = [];
  for (const workload of UNDOABLE.filter((name) => workloads.some((asked) => asked === name))) {
    await warmUp(rig, [plain, undoable], { workload, rows });
    const trials = await runRounds(rig, [plain, undoable], { workload, rows, rounds });
    const ratio = medianSeconds(trials, undoable) / medianSeconds(trials, plain);
    lines.push([workload, ratio.toFixed(2)]);
  }
  return markdownTable(['Workload', 'Times as long when undoable'], lines);
}

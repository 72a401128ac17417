import type { Contender } from '../contenders/contender.js';
import { buildCommit, LAST_RELEASE } from '../contenders/past-release.js';
import { startRingsweep } from '../contenders/ringsweep.js';
import { startSpark } from '../contenders/spark.js';
import { beside, markdownTable, medianSeconds, type Trial } from '../measure/figures.js';
import { runRounds, warmUp } from '../measure/rounds.js';
import { UNDO } from '../measure/trial.js';
import type { ContenderName } from '../options.js';
import type { Rig } from '../rig.js';
import type { WorkloadName } from '../workloads.js';

const CONNECTORS = ['connector-10', 'connector-100'] as const;
const GUARDED = ['ringsweep', 'release', 'undoable', 'approved'] as const;

const ENTRANTS: Partial<Record<WorkloadName, readonly ContenderName[]>> = {
  delete: GUARDED,
  update: GUARDED,
  purge: ['ringsweep', 'release', 'max-rows', 'uncounted', ...CONNECTORS],
  half: ['undoable'],
  alternate: ['undoable'],
};

/** These are measured in reads, which one run gives as well as three. */
const isOnePartition = (workload: WorkloadName) => workload === 'half' || workload === 'alternate';

function listEntrants({ options }: Rig, workload: WorkloadName): readonly string[] {
  return (ENTRANTS[workload] ?? []).filter((name) => options.contenders?.includes(name) ?? true);
}

/** Starts the last release and Spark only if they are named. */
async function startContenders(rig: Rig, names: readonly string[], rows: number) {
  const app = rig.own(await startRingsweep(rig));
  const contenders: Contender[] = [
    app.contender('ringsweep'),
    app.contender('undoable', undefined, { undoable: true }),
    app.contender('approved', undefined, { approval: true }),
    app.contender('max-rows', undefined, { maxRows: rows }),
    app.contender('uncounted', undefined, { optimize: { count: false } }),
  ];
  if (names.includes('release')) {
    const checkout = await buildCommit(rig.options.commit ?? LAST_RELEASE);
    contenders.push(rig.own(await startRingsweep(rig, { checkout })).contender('release'));
  }
  if (CONNECTORS.some((name) => names.includes(name))) {
    const spark = rig.own(await startSpark(rig));
    contenders.push(spark.contender('connector-10', 10), spark.contender('connector-100', 100));
  }
  return contenders;
}

/** One line for each goal whose contenders have run. */
function compare(workload: WorkloadName, trials: readonly Trial[]): string[][] {
  const hasRun = (name: string) => trials.some((trial) => trial.contender === name);
  const seconds = (name: string) => medianSeconds(trials, { name });
  function ratio(over: string, under: string, goal: 'at most' | 'at least', limit: number) {
    if (!hasRun(over) || !hasRun(under)) return [];
    const figure = beside(seconds(over) / seconds(under), goal, limit);
    return [[workload, `time of ${over} over ${under}`, figure]];
  }

  if (isOnePartition(workload)) {
    return trials.map(({ reads }) => [workload, 'reads', beside(reads, 'under', 5000, 0)]);
  }
  const [connector = ''] = CONNECTORS.filter(hasRun).sort((a, b) => seconds(a) - seconds(b));
  return [
    ...ratio('undoable', 'ringsweep', 'at most', 1.4),
    ...ratio('approved', 'ringsweep', 'at most', 1.8),
    ...ratio(UNDO, 'undoable', 'at most', 2.5),
    ...ratio(connector, 'ringsweep', 'at least', 3),
    ...ratio(connector, 'max-rows', 'at least', 3),
    ...ratio(connector, 'uncounted', 'at least', 15),
    ...ratio('ringsweep', 'release', 'at most', 1),
  ];
}

/** What approval, a limit and undo cost, beside the plain job, the last release and Spark. */
export async function guards(rig: Rig): Promise<string> {
  const { rows = 500_000, rounds = 3 } = rig.options;
  const workloads = rig.options.workloads ?? (Object.keys(ENTRANTS) as WorkloadName[]);
  const names = workloads.flatMap((workload) => listEntrants(rig, workload));
  const all = await startContenders(rig, names, rows);
  const lines: string[][] = [];
  for (const workload of workloads) {
    const contenders = all.filter(({ name }) => listEntrants(rig, workload).includes(name));
    const isTimed = !isOnePartition(workload);
    const heat = { workload, rows, rounds: isTimed ? rounds : 1, undoes: isTimed };
    // The purge warms up at full size: a JVM takes a whole run to compile what it uses.
    if (isTimed) await warmUp(rig, contenders, heat, workload === 'purge' ? rows : undefined);
    lines.push(...compare(workload, await runRounds(rig, contenders, heat)));
  }
  return [
    'Ratios are of median times. `ringsweep` is the plain job, and the connector is taken at ' +
      'the faster of its batch sizes. An approval is given as soon as the job asks for it.',
    markdownTable(['Workload', 'Measure', 'Figure (goal)'], lines),
  ].join('\n\n');
}

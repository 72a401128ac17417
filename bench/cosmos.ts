// How closely jobs keep to a budget, measured by what the Cosmos DB imitation charged them.
// Usage: node dist/bench/cosmos.js [scenario...]
import type { Charge } from '../test/support/cosmos/account.js';
import { startImitation } from '../test/support/cosmos/imitation.js';
import { writeCharge, type Provisioning } from '../test/support/cosmos/throughput.js';
import { busiestTenSeconds, totalOf } from '../test/support/cosmos/usage.js';
import { NEIGHBOUR, startNeighbour } from './cosmos/neighbour.js';
import { startRig, type Rig } from './cosmos/rig.js';

/** Each job is given this much work at the rate that it should reach. */
const SECONDS = 33;

interface Scenario {
  readonly table: Partial<Provisioning> & { ruPerSecond: number };
  readonly budget?: number;
  readonly neighbour?: number;
  readonly upsert?: boolean;
}

const FOUR = { ruPerSecond: 4000, physicalPartitions: 4 };
const SCENARIOS = new Map<string, Scenario>([
  ['budget-400', { table: { ruPerSecond: 1000 }, budget: 400 }],
  ['budget-20000', { table: { ...FOUR, ruPerSecond: 40_000 }, budget: 20_000 }],
  ['no-budget', { table: FOUR }],
  ['no-budget-upsert', { table: FOUR, upsert: true }],
  ['no-budget-each-second', { table: { ...FOUR, refill: 'eachSecond' } }],
  ['neighbour', { table: FOUR, budget: 2000, neighbour: 4000 / 3 }],
]);

type Figure = [name: string, percent: number, goal: 'at least' | 'under', limit: number];

const throttledShare = (charges: Charge[]) =>
  (100 * charges.filter(({ throttled }) => throttled).length) / charges.length;

function figures({ table, budget, neighbour }: Scenario, charges: Charge[]) {
  const job = charges.filter(({ username }) => username !== NEIGHBOUR);
  const uses = job.map(({ at, requestUnits }) => ({ at, amount: requestUnits }));
  const [from, to] = [uses[0]!.at, uses.at(-1)!.at];
  const seconds = (to - from) / 1000;
  const used = (100 * totalOf(uses)) / seconds;
  const list: Figure[] = budget
    ? [
        ['budget used', used / budget, 'at least', 95],
        ['busiest ten seconds', (100 * busiestTenSeconds(uses)) / budget, 'under', 105],
      ]
    : [
        ["table's RU/s used", used / table.ruPerSecond, 'at least', 90],
        ['requests throttled', throttledShare(job), 'under', 5],
      ];
  if (neighbour) {
    const beside = charges.filter((c) => c.username === NEIGHBOUR && c.at >= from && c.at <= to);
    list.push(["neighbour's requests throttled", throttledShare(beside), 'under', 1]);
  }
  return { seconds, list };
}

async function run(rig: Rig, scenario: Scenario): Promise<Charge[]> {
  const { budget, neighbour, upsert } = scenario;
  const work = (budget ?? scenario.table.ruPerSecond) * SECONDS;
  const rows = Math.ceil(work / writeCharge(upsert ? 'insert' : 'update', 0));
  const table = await rig.createTable(upsert ? 0 : rows);
  const change = upsert
    ? { action: 'upsert', rows: Array.from({ length: rows }, (_, id) => ({ id, n: 1 })) }
    : { action: 'update', all: true, set: 'n = n + 1' };

  const imitation = await startImitation({ ...scenario.table, cassandraPort: rig.port });
  const stopNeighbour = neighbour ? await startNeighbour(imitation, table, neighbour) : undefined;
  try {
    await rig.runJob(imitation.env, { ...change, table, throughput: { ruPerSecond: budget } });
  } finally {
    await stopNeighbour?.();
    await imitation.stop();
  }
  return imitation.stats.charges;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : [...SCENARIOS.keys()];
const unknown = names.find((name) => !SCENARIOS.has(name));
if (unknown !== undefined) {
  console.error(
    `There is no scenario ${unknown}. Choose from ${[...SCENARIOS.keys()].join(', ')}.`,
  );
  process.exit(2);
}

const rig = await startRig();
try {
  console.log('| Scenario | Seconds | Figure | Measured | Goal |\n|---|---|---|---|---|');
  for (const name of names) {
    const scenario = SCENARIOS.get(name)!;
    const { seconds, list } = figures(scenario, await run(rig, scenario));
    for (const [figure, percent, goal, limit] of list) {
      const met = goal === 'under' ? percent < limit : percent >= limit;
      if (!met) process.exitCode = 1;
      const cells = [name, seconds.toFixed(0), figure, `${percent.toFixed(1)}%`];
      console.log(`| ${cells.join(' | ')} | ${goal} ${limit}%${met ? '' : ': MISSED'} |`);
    }
  }
} finally {
  await rig.stop();
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Rig } from '../rig.js';

const MAIN = fileURLToPath(new URL('../cosmos.js', import.meta.url));

/** Runs bench/cosmos.ts on the benchmark's Cassandra. */
export async function cosmos({ database, options }: Rig): Promise<string> {
  const child = spawn(process.execPath, [MAIN, ...(options.scenarios ?? [])], {
    env: { ...process.env, RINGSWEEP_TEST_PORT: String(database.port) },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let table = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    table += text;
    process.stdout.write(text);
  });
  const [code] = (await once(child, 'close')) as [number | null];
  // It also exits with 1 for a missed goal, which is a finding and not a failure.
  if (code !== 0 && !table.includes('MISSED')) throw new Error('The Cosmos DB scenarios failed.');
  return table.trim();
}

import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { isFree } from '../ports.js';
import { SetupError } from '../setup-error.js';
import type { NodeOptions } from './configuration.js';

const claimSchema = z.object({
  version: z.literal(1),
  pid: z.number(),
  address: z.string(),
  storagePort: z.number(),
  startedAt: z.number(),
});

const BOOT_MS = 30_000;
const PATIENCE_MS = 10_000;

const claimFile = (folder: string) => join(folder, 'running.json');

async function owner(folder: string): Promise<number | undefined> {
  try {
    const claim = claimSchema.parse(JSON.parse(await readFile(claimFile(folder), 'utf8')));
    process.kill(claim.pid, 0);
    // The id may have passed to another program since, so the node must show itself too.
    const booting = Date.now() - claim.startedAt < BOOT_MS;
    return booting || !(await isFree(claim.storagePort, claim.address)) ? claim.pid : undefined;
  } catch {
    return undefined;
  }
}

/** Two nodes would corrupt one folder. One whose parent has just died gets time to stop. */
export async function awaitUnclaimed(folder: string): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let pid = await owner(folder); pid !== undefined; pid = await owner(folder)) {
    if (Date.now() > deadline) {
      throw new SetupError(`Another Cassandra (process ${pid}) uses ${folder}. Stop it first.`);
    }
    await sleep(100);
  }
}

export function claim({ folder, address, storagePort }: NodeOptions, pid: number): Promise<void> {
  const document = { version: 1, pid, address, storagePort, startedAt: Date.now() };
  return writeFile(claimFile(folder), JSON.stringify(document));
}

export function release(folder: string): Promise<void> {
  return rm(claimFile(folder), { force: true });
}

import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errnoOf, unlessMissing } from './folder-paths.js';

/** A holder keeps the lock for a few system calls. One that keeps it this long is stopped or gone. */
const STUCK_MS = 3000;
const LOCK = 'lock';

/** A private folder in which one change is prepared. */
export interface Claim {
  readonly folder: string;
  /**
   * Runs `commit` under the container's lock, and tells it where the folder now is. The change
   * must be one rename into or out of that folder.
   */
  locked<T>(commit: (folder: string) => T): Promise<T>;
}

/**
 * A claim takes the lock by renaming itself to `lock`, which works only while that is empty or
 * absent. Breaking a lock removes the holder's folder, so a holder that was merely slow fails its
 * rename. That makes it safe to break any lock, whatever became of the process that took it.
 */
export async function withClaim<T>(scratch: string, work: (claim: Claim) => Promise<T>) {
  const owner = `${process.pid}-${randomBytes(8).toString('hex')}`;
  const home = join(scratch, owner);
  const lock = join(scratch, LOCK);
  const folder = join(home, owner);
  mkdirSync(folder, { recursive: true });
  async function locked<R>(commit: (folder: string) => R): Promise<R> {
    const waiting = { holder: '', since: 0 };
    while (!tryRename(home, lock)) await waitOrBreak(lock, waiting);
    const held = join(lock, owner);
    try {
      return commit(held);
    } finally {
      unlessMissing(() => renameSync(held, home));
    }
  }
  try {
    return await work({ folder, locked });
  } finally {
    if (!removeIfEmpty(home)) await removeAll(home);
  }
}

/** Removes what killed processes left half written, since it may hold rows. */
export async function clearAbandoned(scratch: string): Promise<void> {
  for (const folder of [scratch, join(scratch, LOCK)]) {
    for (const name of unlessMissing(() => readdirSync(folder)) ?? []) {
      if (name !== LOCK && !isAlive(name)) await removeAll(join(folder, name));
    }
  }
}

export function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}

function tryRename(home: string, lock: string): boolean {
  try {
    renameSync(home, lock);
    return true;
  } catch (error) {
    const code = errnoOf(error);
    if (code === 'ENOTEMPTY' || code === 'EEXIST') return false;
    if (code === 'EPERM' && process.platform === 'win32') return false;
    throw error;
  }
}

async function waitOrBreak(lock: string, waiting: { holder: string; since: number }) {
  const [holder] = unlessMissing(() => readdirSync(lock)) ?? [];
  if (holder === undefined) {
    // Windows does not rename over an empty folder.
    removeIfEmpty(lock);
    return;
  }
  if (holder !== waiting.holder) Object.assign(waiting, { holder, since: performance.now() });
  if (isAlive(holder) && performance.now() - waiting.since < STUCK_MS) await sleep(1);
  else await removeAll(join(lock, holder));
}

function removeAll(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}

function isAlive(owner: string): boolean {
  const pid = Number.parseInt(owner);
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errnoOf(error) === 'EPERM';
  }
}

import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getErrno, unlessMissing } from './folder-paths.js';

/** A holder keeps the lock for a few system calls. One that keeps it this long is stopped or gone. */
const STUCK_MS = 3000;
const LOCK = 'lock';
const FREE = 'free';

/** A private path at which one change is prepared. */
export interface Claim {
  readonly path: string;
  /**
   * Runs `commit` under the container's lock, and tells it where that path now is. The change must
   * be one rename to or from there.
   */
  locked<T>(commit: (path: string) => T): Promise<T>;
}

/**
 * The folder `lock` holds one token, a folder that is named `free` or after its holder. Passing it
 * on by renames spares making and removing folders, which is slow. Breaking a lock removes the
 * token, so a holder that was merely slow fails its rename. That makes it safe to break any lock,
 * whatever became of the process that took it.
 */
export async function withClaim<T>(scratch: string, work: (claim: Claim) => Promise<T>) {
  const owner = `${process.pid}-${randomUUID()}`;
  const path = join(scratch, owner);
  const lock = join(scratch, LOCK);
  const token = join(lock, owner);
  mkdirSync(scratch, { recursive: true });
  async function locked<R>(commit: (path: string) => R): Promise<R> {
    const waiting = { holder: '', since: 0 };
    while (!tryRename(join(lock, FREE), token) && !tryNewToken(lock, path, owner))
      await waitOrBreak(lock, waiting);
    const held = join(token, 'held');
    try {
      if (isThere(path)) renameSync(path, held);
      return commit(held);
    } finally {
      if (isThere(held)) unlessMissing(() => renameSync(held, path));
      unlessMissing(() => renameSync(token, join(lock, FREE)));
    }
  }
  try {
    return await work({ path, locked });
  } finally {
    if (isThere(path)) await removeAll(path);
  }
}

/** Removes what killed processes left half written, since it may hold rows. */
export async function clearAbandoned(scratch: string): Promise<void> {
  for (const folder of [scratch, join(scratch, LOCK)]) {
    for (const name of namesIn(folder)) {
      if (name !== LOCK && name !== FREE && !isAlive(name)) await removeAll(join(folder, name));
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

/** A rename over `lock` works only while that is empty or absent, so there are never two tokens. */
function tryNewToken(lock: string, path: string, owner: string): boolean {
  if (namesIn(lock).length > 0) return false;
  // Windows does not rename over an empty folder.
  removeIfEmpty(lock);
  const newLock = `${path}-lock`;
  mkdirSync(join(newLock, owner), { recursive: true });
  if (tryRename(newLock, lock)) return true;
  removeIfEmpty(join(newLock, owner));
  removeIfEmpty(newLock);
  return false;
}

function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch (error) {
    const code = getErrno(error);
    if (code === 'ENOENT' || code === 'ENOTEMPTY' || code === 'EEXIST') return false;
    if (code === 'EPERM' && process.platform === 'win32') return false;
    throw error;
  }
}

async function waitOrBreak(lock: string, waiting: { holder: string; since: number }) {
  const [holder = FREE] = namesIn(lock);
  if (holder !== waiting.holder) Object.assign(waiting, { holder, since: performance.now() });
  const isStuck = !isAlive(holder) || performance.now() - waiting.since >= STUCK_MS;
  if (holder === FREE || !isStuck) await sleep(1);
  else await removeAll(join(lock, holder));
}

const namesIn = (folder: string) => unlessMissing(() => readdirSync(folder)) ?? [];

/** True for a symbolic link too, wherever it leads. */
const isThere = (path: string) =>
  unlessMissing(() => lstatSync(path, { throwIfNoEntry: false })) !== undefined;

function removeAll(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}

function isAlive(owner: string): boolean {
  const pid = Number.parseInt(owner);
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return getErrno(error) === 'EPERM';
  }
}

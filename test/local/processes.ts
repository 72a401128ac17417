import { spawnSync } from 'node:child_process';

/** A process that has ended but that nobody has reaped yet does not count. */
export function isRunning(pid: number) {
  const { stdout } = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' });
  return /^\s*[^Z\s]/.test(stdout);
}

// CPU time and memory of other processes, from Linux's /proc.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const TICKS_PER_SECOND = 100;
const QUIET = { stepMs: 100, cpuSeconds: 0.025, patienceMs: 2000 };

export interface Watched {
  /** Only the difference between two readings means anything. */
  cpuSeconds(): number;
  residentBytes(): number;
}

/** Empty once the process has ended. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

function readCpu(pid: number): { own: number; endedChildren: number } {
  const stat = read(pid, 'stat');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const pair = (at: number) =>
    (Number(fields[at] ?? 0) + Number(fields[at + 1] ?? 0)) / TICKS_PER_SECOND;
  return { own: pair(11), endedChildren: pair(13) };
}

function readMemory(pid: number, field: 'VmRSS' | 'VmHWM'): number {
  return 1024 * Number(new RegExp(`${field}:\\s+(\\d+)`).exec(read(pid, 'status'))?.[1] ?? 0);
}

function family(pid: number): number[] {
  const children = read(pid, `task/${pid}/children`).split(' ').filter(Boolean);
  return [pid, ...children.map(Number).flatMap(family)];
}

export function processTree(root: number): Watched {
  const total = (of: (pid: number) => number) =>
    family(root).reduce((sum, pid) => sum + of(pid), 0);
  return {
    cpuSeconds: () => total((pid) => readCpu(pid).own),
    residentBytes: () => total((pid) => readMemory(pid, 'VmRSS')),
  };
}

export const endedChildrenSeconds = () => readCpu(process.pid).endedChildren;

/** The kernel's own record of the most that the process has ever had resident. */
export const lifetimePeakBytes = (pid: number) => readMemory(pid, 'VmHWM');

/** Waits for what an earlier run left going: a flush, a collection, the JIT compiler. */
export async function whenIdle(processes: Watched): Promise<void> {
  for (let waited = 0; waited < QUIET.patienceMs; waited += QUIET.stepMs) {
    const before = processes.cpuSeconds();
    await sleep(QUIET.stepMs);
    if (processes.cpuSeconds() - before < QUIET.cpuSeconds) return;
  }
}

import { spawn, type ChildProcess } from 'node:child_process';

// Its standard input ends when the parent does, however the parent dies.
const SCRIPT = `
const pid = Number(process.argv[1]);
const signal = (name) => { try { process.kill(pid, name); } catch { process.exit(); } };
process.stdin.resume().on('close', () => {
  signal('SIGTERM');
  setInterval(() => signal(0), 100);
  setTimeout(() => { signal('SIGKILL'); process.exit(); }, 30000);
});`;

/** Ends `child` when this process is gone, even by `kill -9`, which runs no handler here. */
export function tieToThisProcess(child: ChildProcess): void {
  const watchdog = spawn(process.execPath, ['-e', SCRIPT, String(child.pid)], {
    detached: true,
    windowsHide: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  child.once('exit', () => watchdog.kill('SIGKILL'));
}

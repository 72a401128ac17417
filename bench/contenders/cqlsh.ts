import { execFile } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { BOOKS, qualified } from '../data/tables.js';
import { endedChildrenSeconds, processTree } from '../measure/usage.js';
import type { Rig } from '../rig.js';
import type { Contender, Task } from './contender.js';
import { cachedPeer } from './peer-cache.js';

const VERSION = '6.2.2';

function buildStatement({ workload, path }: Task): string {
  const copy = `COPY ${qualified(BOOKS)} (${BOOKS.columns.join(', ')})`;
  const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;
  const options = `WITH HEADER = true AND NUMPROCESSES = ${availableParallelism()}`;
  return workload === 'load'
    ? `${copy} FROM ${quoted(path)} ${options} AND MAXBATCHSIZE = 30`
    : `${copy} TO ${quoted(join(path, 'books.csv'))} ${options} AND PAGESIZE = 5000`;
}

/** cqlsh is started for each run, as its users start it. */
export async function cqlshContender({ folders, database }: Rig): Promise<Contender> {
  const venv = await cachedPeer(`cqlsh-${VERSION}`, async (folder, run) => {
    await run('python3', '-m', 'venv', folder);
    await run('bin/pip', 'install', '--quiet', '--disable-pip-version-check', `cqlsh==${VERSION}`);
  });
  const files = join(folders.scratch, 'cqlsh-files');
  let pid: number | undefined;
  return {
    name: 'cqlsh',
    files,
    processes: {
      cpuSeconds: endedChildrenSeconds,
      residentBytes: () => (pid === undefined ? 0 : processTree(pid).residentBytes()),
    },
    async run(task) {
      if (task.workload === 'export') await mkdir(task.path);
      const flags = ['127.0.0.1', String(database.port), '-e', buildStatement(task)];
      // With another home, the user's cqlshrc is neither read nor written to.
      const env = { PATH: process.env.PATH, HOME: files, LANG: 'C.UTF-8' };
      const running = promisify(execFile)(join(venv, 'bin', 'cqlsh'), flags, { cwd: files, env });
      pid = running.child.pid;
      await running;
    },
  };
}

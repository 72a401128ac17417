import { execFile, spawnSync } from 'node:child_process';
import { readdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { scratchFolder } from '../support/scratch-folder.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const run = promisify(execFile);

export function isInHistory(commit: string) {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0;
}

/** Builds a commit's app, without its console, on today's node_modules. Gives its folder. */
export async function buildRelease(commit: string) {
  const folder = await scratchFolder();
  const archive = join(folder, 'source.tar');
  const paths = ['src', 'functions', 'package.json', 'host.json', 'tsconfig.json'];
  await run('git', ['archive', '--output', archive, commit, ...paths], { cwd: ROOT });
  await run('tar', ['-xf', archive], { cwd: folder });
  await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const sources = await Promise.all(
    ['src', 'functions'].map(async (top) =>
      (await readdir(join(folder, top), { recursive: true })).map((name) => join(top, name)),
    ),
  );
  await build({
    absWorkingDir: folder,
    entryPoints: sources.flat().filter((name) => name.endsWith('.ts')),
    outbase: '.',
    outdir: 'dist',
    format: 'esm',
    target: 'node20',
  });
  await run('npm', ['run', '--silent', 'build:parser'], { cwd: folder });
  return folder;
}

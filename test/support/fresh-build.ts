// Many tests run the code in dist/, which must be what the sources say.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const SOURCE_FOLDERS = ['functions', 'src'];
const BUILD_SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json'];
/** The build writes here, so these files are no sign of a change. */
const GENERATED = /[\\/]generated[\\/]/;

function listFiles(root: string, folder: string): string[] {
  if (!existsSync(join(root, folder))) return [];
  return readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((path) => statSync(join(root, path)).isFile());
}

/** Changes when a source is edited, added, renamed or deleted, whatever date it then has. */
function fingerprintSources(root: string): string {
  const hash = createHash('sha256');
  const sources = SOURCE_FOLDERS.flatMap((folder) => listFiles(root, folder));
  for (const path of [...BUILD_SETTINGS, ...sources.sort()]) {
    const stats = statSync(join(root, path), { throwIfNoEntry: false });
    if (!GENERATED.test(path)) hash.update(`${path} ${stats?.size} ${stats?.ctimeMs}\n`);
  }
  return hash.digest('hex');
}

/** The compiler never removes the output of a source that is gone. */
function removeOrphans(root: string): void {
  const dropExtension = (path: string) => path.replace(/(\.d)?\.\w+$/, '');
  for (const folder of SOURCE_FOLDERS) {
    const sources = new Set(listFiles(root, folder).map(dropExtension));
    for (const path of listFiles(join(root, 'dist'), folder)) {
      if (!sources.has(dropExtension(path))) rmSync(join(root, 'dist', path));
    }
  }
}

export function buildIfStale(root: string): void {
  const stamp = join(root, 'dist', 'sources.sha256');
  const fingerprint = fingerprintSources(root);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === fingerprint) return;
  try {
    execSync('npm run --silent build', { cwd: root, encoding: 'utf8', stdio: 'pipe' });
  } catch (error: any) {
    throw new Error(`The build failed, so no test ran:\n${error.stdout}${error.stderr}`, {
      cause: error,
    });
  }
  removeOrphans(root);
  writeFileSync(stamp, fingerprint);
}

// @module-tag long
import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { run } from './cli/run-command.js';
import { databaseSettings, scratchKeyspace } from './support/cassandra.js';
import { scratchFolder } from './support/scratch-folder.js';

const INSTALL_TIMEOUT_MS = 900_000;
const QUIET_INSTALL = ['--prefer-offline', '--no-audit', '--no-fund'];
/** What the compiler leaves behind when a source is deleted. */
const LEFTOVER = 'dist/src/cli/deleted.js';

let keyspace, place;

async function succeed(file, args, where = place) {
  const { code, stdout, stderr } = await run(file, args, where);
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

async function install(source: string) {
  const project = { cwd: await scratchFolder(), env: databaseSettings() };
  await writeFile(join(project.cwd, 'package.json'), '{"private": true, "type": "module"}');
  await succeed('npm', ['install', source, ...QUIET_INSTALL], project);
  return project;
}

/** Packs a copy, because packing rebuilds dist, which other tests are running. */
async function pack() {
  const copy = { cwd: await scratchFolder(), env: {} };
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const paths = (await succeed('git', listing, { cwd: '.', env: {} })).split('\0');
  for (const path of paths.filter(existsSync)) await cp(path, join(copy.cwd, path));
  await succeed('npm', ['ci', '--ignore-scripts', ...QUIET_INSTALL], copy);
  await mkdir(dirname(join(copy.cwd, LEFTOVER)), { recursive: true });
  await writeFile(join(copy.cwd, LEFTOVER), '');
  return join(copy.cwd, (await succeed('npm', ['pack', '--silent'], copy)).trim());
}

async function expectJobsToRun(project, name: string) {
  const ringsweep = join(project.cwd, 'node_modules/.bin/ringsweep');
  const table = `${keyspace.name}.${name}`;
  await keyspace.cql(`CREATE TABLE ${table} (id int PRIMARY KEY, v text)`);
  await writeFile(join(project.cwd, 'rows.csv'), 'id,v\n1,keep\n2,drop\n');
  await succeed(ringsweep, ['upsert', table, 'rows.csv'], project);
  await succeed(ringsweep, ['delete', table, '--where', "v = 'drop'", '--yes'], project);
  expect(await keyspace.cql(`SELECT * FROM ${table}`)).toMatchObject([{ id: 1, v: 'keep' }]);
}

beforeAll(async () => {
  keyspace = await scratchKeyspace();
  place = await install(await pack());
}, INSTALL_TIMEOUT_MS);
afterAll(() => keyspace?.drop());

test('installed from a tarball, the package runs an upsert and a delete', async () => {
  await expectJobsToRun(place, 'packed');
});

test(
  'installed from the git URL of the last commit, it does the same',
  { timeout: INSTALL_TIMEOUT_MS },
  async () => {
    await expectJobsToRun(await install(`git+${pathToFileURL(resolve('.'))}`), 'cloned');
  },
);

test('the package holds the whole manual, and neither benchmarks nor an earlier build', async () => {
  const installed = join(place.cwd, 'node_modules/ringsweep');
  const list = async (folder) => (await readdir(folder, { recursive: true })).sort();
  expect(await list(join(installed, 'docs'))).toEqual(await list('docs'));
  expect(await readdir(join(installed, 'dist'))).toEqual(['functions', 'src']);
  expect(existsSync(join(installed, LEFTOVER))).toBe(false);
});

test("a TypeScript program compiles against the installed client's types, and runs", async () => {
  await writeFile(
    join(place.cwd, 'use.ts'),
    `import { RingsweepClient, type Job } from 'ringsweep/client';
    const client = new RingsweepClient({ url: 'http://127.0.0.1' });
    export const count = (): Promise<Job> => client.run({ action: 'count', table: 'k.t', params: { n: 1n } });
    // @ts-expect-error
    export const misspelt = () => client.run({ action: 'delete', table: 'k.t', dryrun: true });
    // @ts-expect-error
    export const unknown = async () => (await count()).state === 'finished';
    export const isMany = (job: import('ringsweep/client').Job) => job.counts.matched > 3;
    const purge = { action: 'delete', table: 'k.t', all: true } as const;
    export const counted = async (request: import('ringsweep/client').JobRequest) =>
      isMany(await client.run(request)) &&
      isMany(await client.submit({ ...purge, optimize: { widen: false } })) &&
      (await client.jobs()).items.every(isMany);
    const uncounted = () => client.run({ ...purge, optimize: { count: false } });
    export const partitions = async () => (await uncounted()).counts.partitions;
    // @ts-expect-error
    export const mayBeNull = async () => (await uncounted()).counts.matched > 3;
    console.log(typeof client.run);`,
  );
  const options = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022'];
  await succeed(process.execPath, [
    resolve('node_modules/typescript/bin/tsc'),
    ...options,
    'use.ts',
  ]);
  expect(await succeed(process.execPath, ['use.js'])).toBe('function\n');
});

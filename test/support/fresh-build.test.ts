import { mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildIfStale } from './fresh-build.js';
import { scratchFolder } from './scratch-folder.js';

const COPY = `node -e "fs.cpSync('src', 'dist/src', { recursive: true }); fs.appendFileSync('builds', 'x')"`;

async function createProject(build) {
  const root = await scratchFolder();
  mkdirSync(join(root, 'src'));
  writeFileSync(join(root, 'package.json'), JSON.stringify({ scripts: { build } }));
  for (const name of ['a.js', 'b.js']) writeFileSync(join(root, 'src', name), 'old');
  return root;
}

test('dist follows edits and deletions, and is not built again while nothing changes', async () => {
  const root = await createProject(COPY);
  const read = (path) => readFileSync(join(root, path), 'utf8');
  buildIfStale(root);
  buildIfStale(root);
  expect(read('builds')).toBe('x');

  writeFileSync(join(root, 'src/a.js'), 'new');
  utimesSync(join(root, 'src/a.js'), 0, 0);
  buildIfStale(root);
  expect(read('dist/src/a.js')).toBe('new');

  rmSync(join(root, 'src/b.js'));
  buildIfStale(root);
  expect(readdirSync(join(root, 'dist/src'))).toEqual(['a.js']);
});

test("a build that fails stops every run, in the compiler's words", async () => {
  const root = await createProject('echo a.ts has an error && exit 1');
  expect(() => buildIfStale(root)).toThrow('a.ts has an error');
  expect(() => buildIfStale(root)).toThrow('a.ts has an error');
});

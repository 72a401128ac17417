import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fetchJars } from '../../src/local/cassandra/jars.js';
import { findJdk } from '../../src/local/cassandra/jdk.js';
import { scratchFolder } from '../support/scratch-folder.js';

async function program(path, script) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
}

async function folderOfJdks(...versions) {
  const folder = await scratchFolder();
  for (const version of versions) {
    await program(
      join(folder, version, 'bin/java'),
      `echo "java.specification.version = ${version}" >&2`,
    );
  }
  return folder;
}

test('Java 17 is found behind a newer default, and is preferred to 11', async () => {
  const folder = await folderOfJdks('11', '17', '25');
  const env = { JAVA_HOME: join(folder, '25'), PATH: join(folder, '11/bin') };
  expect(await findJdk(env, [folder])).toMatchObject({ version: 17, home: join(folder, '17') });
  expect(await findJdk(env, [])).toMatchObject({ version: 11 });
});

test('without a suitable Java the error says what was found and what to do', async () => {
  await expect(findJdk({}, [await folderOfJdks('1.8', '25')])).rejects.toThrow(
    /only Java 8, 25 was found. Install JDK 17/,
  );
  await expect(findJdk({}, [])).rejects.toThrow('no Java was found');
});

async function withMaven(script?) {
  const folder = await scratchFolder();
  if (script) await program(join(folder, 'mvn'), `PATH=/bin:/usr/bin\n${script}`);
  const jdk = { java: '', home: folder, version: 17 };
  return {
    fetch: () => fetchJars(jdk, { XDG_CACHE_HOME: folder, PATH: folder }, () => {}),
    cached: () => readdir(join(folder, 'ringsweep')),
  };
}

test('two fetches at once leave one whole set of jars', async () => {
  const maven = await withMaven('mkdir lib; touch lib/$$-a.jar; sleep 0.1; touch lib/$$-b.jar');
  const [first, second] = await Promise.all([maven.fetch(), maven.fetch()]);
  expect(second).toBe(first);
  expect(await readdir(first)).toHaveLength(2);
  expect(await maven.cached()).toHaveLength(1);
});

test.each([
  [undefined, 'Install Maven'],
  [
    'mkdir lib; printf "BUILD FAILURE\\n[ERROR] No route\\n[ERROR] Help\\n"; exit 1',
    /try again: No route$/,
  ],
])('a missing or failing Maven is explained, and nothing is cached', async (script, reason) => {
  const maven = await withMaven(script);
  await expect(maven.fetch()).rejects.toThrow(reason);
  expect(await maven.cached()).toEqual([]);
});

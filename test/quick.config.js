// `npm run test:quick`: the test files whose imports lead to no database, Azurite, Java or browser.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import config from '../vitest.config.js';

const SLOW_MODULES = /(\/support\/(cassandra|azurite)|\/start-cassandra)\.[jt]s$|^playwright/;
/** Imports of types, and dynamic ones, do not count: loading the file does not load them. */
const IMPORT = /^(?:import|export) (?!type )(?:[^';]*? from )?'([^']+)'/gm;

/** These need no server, but work through millions of values or long simulations. */
const LONG_FILES = [
  'test/cassandra/pacing/budgets.test.ts',
  'test/cassandra/pacing/limit-finder.test.ts',
  'test/expression/long-lists.test.ts',
  'test/input/merge-keys.test.ts',
];

const toPosix = (path) => path.replaceAll('\\', '/');

function isSlow(module, seen = new Set()) {
  if (SLOW_MODULES.test(module)) return true;
  const file = [module.replace(/\.js$/, '.ts'), module].find((path) => existsSync(path));
  if (!file || !module.startsWith('test/') || seen.has(file)) return false;
  seen.add(file);
  return [...readFileSync(file, 'utf8').matchAll(IMPORT)].some(([, name]) =>
    isSlow(name.startsWith('.') ? toPosix(join(dirname(file), name)) : name, seen),
  );
}

export default {
  test: {
    ...config.test,
    include: readdirSync('test', { recursive: true })
      .map((name) => `test/${toPosix(name)}`)
      .filter((file) => file.endsWith('.test.ts') && !LONG_FILES.includes(file) && !isSlow(file)),
    // Starting a process and loading the source again for each file would take a third of the run.
    isolate: false,
    globalSetup: [config.test.globalSetup, 'test/support/quick-setup.ts'],
  },
};

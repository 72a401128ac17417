// Loads the app in the working folder as Azure's Node worker would, and prints its triggers.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { supplyCoreApi } from '../../dist/src/local/host/core-api.js';

const triggers = [];
supplyCoreApi({
  setProgrammingModel() {},
  registerHook: () => ({ dispose() {} }),
  log() {},
  registerFunction({ name, bindings }) {
    const trigger = Object.values(bindings).find(({ type }) => type.endsWith('Trigger'));
    triggers.push({ ...trigger, name });
  },
});
await import(pathToFileURL(resolve(JSON.parse(readFileSync('package.json', 'utf8')).main)).href);
console.log(JSON.stringify(triggers));

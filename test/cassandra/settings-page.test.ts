import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readSettings, settingsSchema } from '../../src/contract/settings.js';

const page = readFileSync(new URL('../../docs/settings.md', import.meta.url), 'utf8');
const defaults = new Map(
  [...page.matchAll(/^\| `([A-Z_]+)` +\|([^|]*)\|/gm)].map(([, name, cell]) => [name, cell]),
);

test('the settings page has a row for every setting, and for nothing else', () => {
  expect([...defaults.keys()].sort()).toEqual(Object.keys(settingsSchema.shape).sort());
});

test('the settings page gives the defaults of the schema', () => {
  for (const [name, value] of Object.entries(readSettings({}))) {
    expect(defaults.get(name), name).toContain(`\`${value}\``);
  }
});

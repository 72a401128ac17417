import { Command } from 'commander';
import { expect, test } from 'vitest';
import { formatQuestion } from '../../src/cli/output/job-text.js';
import { addRequestFlags } from '../../src/cli/request-flags.js';
import { describeEffect, formatTitle } from '../../src/console/jobs/effects.js';

test.each([
  [{ action: 'delete' }, 'Delete 3 rows from k.t', 'Delete from k.t', 'Delete 3 rows'],
  [
    { action: 'delete', columns: ['a'] },
    'Clear a in 3 rows of k.t',
    'Delete from k.t',
    'Clear cells in 3 rows',
  ],
  [{ action: 'update' }, 'Update 3 rows of k.t', 'Update k.t', 'Update 3 rows'],
  [{ action: 'upsert' }, 'Upsert 3 rows into k.t', 'Upsert into k.t', 'Write 3 rows'],
  [{ action: 'undo' }, 'Restore 3 rows of k.t', 'Undo in k.t', 'Write 3 rows'],
  [{ action: 'shred' }, 'Run shred on 3 rows of k.t', 'Run shred on k.t', 'Run shred on 3 rows'],
])('%j is shown as what it is, known or not', (request, question, title, effect) => {
  const job = { request: { ...request, table: 'k.t' }, counts: { matched: 3 } };
  expect(formatQuestion(job)).toBe(`${question}? This cannot be undone.`);
  expect([formatTitle(job), describeEffect(job)]).toEqual([title, effect]);
});

test.each([
  [
    'delete',
    'where all columns dry-run max-rows undoable max-rejects max-duration consistency read-consistency param params keys stored',
  ],
  [
    'update',
    'where all set ttl dry-run max-rows undoable max-rejects max-duration consistency read-consistency param params keys stored',
  ],
  ['upsert', 'ttl ignore-nulls dry-run max-rows max-rejects max-duration consistency stored'],
  ['count', 'where all max-rejects max-duration read-consistency param params keys stored'],
  [
    'export',
    'where all columns max-rejects max-duration read-consistency param params keys stored',
  ],
])('%s keeps its flags', (action, flags) => {
  const names = addRequestFlags(new Command(), action).options.map((option) => option.name());
  expect(names).toEqual(expect.arrayContaining(flags.split(' ')));
  expect(names.includes('dry-run')).toBe(flags.includes('dry-run'));
});

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { typeName } from '../../src/cql/type-names.js';
import { ValueError } from '../../src/cql/value-error.js';
import * as limits from '../../src/expression/limits.js';
import { assigned, check, matches, refusal, table, truthOf } from './sample-table.js';

const page = readFileSync(new URL('../../docs/filters.md', import.meta.url), 'utf8');

/** The rows of every table on the page whose first heading is this. */
function rowsUnder(heading) {
  const cellsOf = (line) =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim().replace(/^`|`$/g, '').replaceAll('\\|', '|'));
  const tables = page.split(/\r?\n\r?\n/).map((block) => block.trim().split(/\r?\n/).map(cellsOf));
  const rows = tables.filter(([head]) => head[0] === heading).flatMap((lines) => lines.slice(2));
  if (rows.length === 0) throw new Error(`the page has no table of ${heading}`);
  return rows;
}

const row = Object.fromEntries(
  rowsUnder('Column').map(([name, , json]) => [name, JSON.parse(json)]),
);

test.each(rowsUnder('Column'))('the column %s is a %s', (name, type) => {
  expect(typeName(table.columns.find((column) => column.name === name).type)).toContain(type);
});

test.each(rowsUnder('Filter'))('the filter %s is %s', (where, result) => {
  if (result === 'refused') expect(refusal({ where }).path).toBe('where');
  else expect(String(truthOf(where, row) ?? 'unknown')).toBe(result);
});

test.each(rowsUnder('Assignment'))('the assignment %s gives %s', (set, result) => {
  if (result === 'refused') expect(refusal({ set }).path).toBe('set');
  else if (result === 'fails') expect(() => assigned(set, row)).toThrow(ValueError);
  else expect(assigned(set, row)).toEqual([JSON.parse(result)]);
});

test('the opening request is valid and selects the example row', () => {
  const request = JSON.parse(/```json([^`]+)```/.exec(page)![1]);
  expect(check(request).set).toHaveLength(2);
  expect(matches(request.where, row, request.params)).toBe(true);
});

test('the page states the limits that the code has', () => {
  expect(rowsUnder('What').map(([, most]) => Number(most.replaceAll(',', '')))).toEqual([
    limits.MAX_LENGTH,
    limits.MAX_NESTING,
    limits.MAX_IN_VALUES,
    limits.MAX_TERMS,
    limits.MAX_PATTERN_BYTES,
    limits.MAX_DIGITS,
  ]);
});

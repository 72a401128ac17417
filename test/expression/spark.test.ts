import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RingsweepError } from '../../src/contract/errors.js';
import { FUNCTION_NAMES } from '../../src/expression/calls.js';
import { getType } from '../../src/expression/expression.js';
import { isNumber, isText } from '../../src/expression/type-rules.js';
import { readPage, rowsUnder } from './manual.js';
import { assigned, check } from './sample-table.js';

/** Written by `npm run fixtures:spark`. */
const answers = JSON.parse(readFileSync(new URL('spark-answers.json', import.meta.url), 'utf8'));

/** The value as bench/java/SparkAnswers.java shows Spark's. */
function show(expression) {
  try {
    const where = `CASE WHEN active THEN ${expression} END IS NULL`;
    const type = getType((check({ where }).where as any).operand);
    const printed = type.kind === 'blob' ? `data = ${expression}` : `name = concat(${expression})`;
    const [text] = assigned(printed, {}) as [string | null];
    if (text === null) return 'null';
    if (isText(type)) return `'${text.replaceAll('\n', '\\n')}'`;
    return isNumber(type) ? text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '') : text;
  } catch (error) {
    if (error instanceof RingsweepError) return 'error';
    throw error;
  }
}

test('every answer is the one that Spark gave, except those that the manual lists', () => {
  const differences = Object.entries(answers)
    .map(([expression, theirs]) => [expression, show(expression), theirs])
    .filter(([, ours, theirs]) => ours !== theirs);
  const listed = rowsUnder('Expression', readPage('functions')).map((row) => row.slice(0, 3));
  expect(differences.sort()).toEqual(listed.sort());
});

test('every function that does not read the job or a cell was put to Spark', () => {
  const asked = Object.keys(answers).join(' ');
  const missing = FUNCTION_NAMES.filter((name) => !new RegExp(`\\b${name}\\(`).test(asked));
  expect(missing).toEqual(['now', 'ttl', 'writetime']);
});

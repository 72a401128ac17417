// `npm run fixtures:spark`: asks the real Spark for the value of each expression in the fixture, and
// writes its answers there. To add a case, add its expression with any answer and run this.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { findJdk } from '../src/local/cassandra/jdk.js';
import { fetchSpark, SPARK_ENV, SPARK_FLAGS } from './contenders/spark.js';

const FIXTURE = new URL('../../test/expression/spark-answers.json', import.meta.url);
const PROGRAM = fileURLToPath(new URL('../../bench/java/SparkAnswers.java', import.meta.url));

/** What Spark spells in another way. */
const SPELLINGS: readonly [RegExp, string][] = [
  [/\bjson_value\(/g, 'get_json_object('],
  [/^sha256\((.*)\)$/g, 'sha2($1, 256)'],
  [/\btoUnixTimestamp\(/g, 'unix_millis('],
  [/\btoTimestamp\(/g, 'to_timestamp('],
  [/\btoDate\(/g, 'to_date('],
  [/\b0x([\da-f]*)/g, "X'$1'"],
];

const expressions = Object.keys(JSON.parse(await readFile(FIXTURE, 'utf8')) as object);
const inSpark = expressions.map((expression) =>
  SPELLINGS.reduce((text, [ours, theirs]) => text.replace(ours, theirs), expression),
);

const { java } = await findJdk(process.env);
const classPath = join(await fetchSpark(), '*');
const cwd = await mkdtemp(join(tmpdir(), 'ringsweep-spark-'));
try {
  await writeFile(join(cwd, 'questions'), inSpark.join('\n'));
  await promisify(execFile)(
    java,
    [...SPARK_FLAGS, '-cp', classPath, PROGRAM, 'questions', 'answers'],
    { cwd, env: { ...process.env, ...SPARK_ENV }, maxBuffer: Infinity },
  );
  const answers = (await readFile(join(cwd, 'answers'), 'utf8')).split(/\r?\n/);
  const recorded = Object.fromEntries(expressions.map((expression, i) => [expression, answers[i]]));
  await writeFile(FIXTURE, `${JSON.stringify(recorded, null, 2)}\n`);
  console.log(`Recorded ${expressions.length} answers in ${fileURLToPath(FIXTURE)}`);
} finally {
  await rm(cwd, { recursive: true });
}

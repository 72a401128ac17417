import { isDeepStrictEqual } from 'node:util';
import { BOOKS_TABLE, STEPS, type Book, type Step } from '../books.js';
import { SetupError } from '../setup-error.js';
import { textTable } from './text-table.js';

interface Plan {
  access: string;
  pushed: unknown;
  residual: unknown;
  statements: unknown;
  ranges: unknown;
}

interface Job {
  state: string;
  counts: Record<string, number>;
}

const COLUMNS = ['book_id', 'book_author', 'book_name', 'book_pub_year', 'book_price'] as const;

/** A field of a plan, as lines of text. */
function lines(value: unknown): string[] {
  if (value === null || value === undefined) return [];
  if (typeof value === 'object') return Object.values(value).flatMap(lines);
  return [typeof value === 'string' ? value : JSON.stringify(value)];
}

function planLines(plan: Plan): string[] {
  return (['access', 'ranges', 'pushed', 'residual', 'statements'] as const).flatMap((field) =>
    lines(plan[field]).map((line, index) => (index === 0 ? field : '').padEnd(12) + line),
  );
}

function requestLine(request: Step['request']): string {
  const brief = (name: string, value: unknown) =>
    name === 'rows' && Array.isArray(value) ? `(${value.length} rows)` : value;
  return JSON.stringify(request, brief);
}

function check(what: string, actual: unknown, ...expected: unknown[]): void {
  if (expected.some((value) => isDeepStrictEqual(actual, value))) return;
  const [found, wanted] = [actual, expected[0]].map((value) => JSON.stringify(value));
  throw new SetupError(`The demo failed: ${what} should be ${wanted!}, but is ${found!}.`);
}

/** Runs the steps over HTTP on an empty books table, shows each, and checks its result. */
export async function walkThrough(url: string, key: string, print: (line: string) => void) {
  async function call<Answer>(path: string, body?: unknown): Promise<Answer> {
    const response = await fetch(url + path, {
      headers: { 'x-functions-key': key, 'content-type': 'application/json' },
      ...(body !== undefined && { method: 'POST', body: JSON.stringify(body) }),
    });
    const text = await response.text();
    if (!response.ok)
      throw new SetupError(`The demo failed: ${path} gave ${response.status} ${text}`);
    return JSON.parse(text) as Answer;
  }

  async function readBooks(where?: string): Promise<Book[]> {
    const query = where ? `?where=${encodeURIComponent(where)}` : '';
    const { items } = await call<{ items: Book[] }>(`/tables/${BOOKS_TABLE}/rows${query}`);
    return items.sort((a, b) => a.book_id.localeCompare(b.book_id));
  }

  function show(label: string, text: string[]) {
    print(text.map((line, index) => `  ${(index === 0 ? label : '').padEnd(9)}${line}`).join('\n'));
    print('');
  }

  for (const [index, step] of STEPS.entries()) {
    const request = { action: step.request.action, table: BOOKS_TABLE, ...step.request };
    print(`\nStep ${index + 1} of ${STEPS.length}: ${step.title}\n`);
    show('Before', textTable(COLUMNS, await readBooks()));
    show('Request', [requestLine(request)]);

    const plan = await call<Plan>('/plans', request);
    show('Plan', planLines(plan));
    check("the plan's access", plan.access, ...step.access);

    const started = performance.now();
    const { state, counts } = await call<Job>('/jobs?wait=120', request);
    const ms = Math.round(performance.now() - started);
    const counted = Object.entries(counts).map(([name, count]) => `${count} ${name}`);
    show('Job', [`${state} in ${ms} ms: ${counted.join(', ')}`]);
    check("the job's state", state, 'succeeded');
    check('the number of rows written', counts.written, step.written);

    const after = await readBooks();
    show('After', textTable(COLUMNS, after));
    check('the table', after, step.rows);
    if (step.everyRow)
      check(`the rows where ${step.everyRow}`, await readBooks(step.everyRow), after);
  }
  print(`All ${STEPS.length} steps left the rows that they should.`);
}

import { RingsweepError } from '../../src/contract/errors.js';
import { joinCell } from '../../src/cql/composites.js';
import { parseType } from '../../src/cql/type-names.js';
import { isMultiCell } from '../../src/cql/types.js';
import { fromJson, toJson } from '../../src/cql/values.js';
import { checkExpressions } from '../../src/expression/check.js';
import { compileAssignment, compileFilter } from '../../src/expression/evaluate.js';
import { printExpression } from '../../src/expression/print.js';

const address = [
  { name: 'city', type: 'text' },
  { name: 'zip', type: 'int' },
];

export function tableOf(columns: [name: string, type: string, kind?: string][]): any {
  return {
    keyspace: 'shop',
    name: 'items',
    id: null,
    isView: false,
    defaultTtl: 0,
    columns: columns.map(([name, type, kind = 'regular']) => ({
      name,
      kind,
      type: parseType(type, () => address),
      descending: false,
      customIndex: false,
    })),
  };
}

export const table = tableOf([
  ['id', 'text', 'partition'],
  ['year', 'int', 'clustering'],
  ...Object.entries({
    name: 'text',
    code: 'ascii',
    qty: 'int',
    tiny: 'tinyint',
    big: 'bigint',
    huge: 'varint',
    amount: 'decimal',
    price: 'float',
    ratio: 'double',
    active: 'boolean',
    ts: 'timestamp',
    day: 'date',
    clock: 'time',
    span: 'duration',
    ref: 'uuid',
    event: 'timeuuid',
    ip: 'inet',
    data: 'blob',
    tags: 'set<text>',
    scores: 'list<int>',
    fixed: 'frozen<list<int>>',
    attrs: 'map<text, int>',
    pair: 'tuple<int, text>',
    home: 'address',
    embedding: 'vector<float, 2>',
    userId: 'int',
    order: 'int',
    key: 'text',
    'odd "name"': 'int',
  }),
  ['__proto__', 'int'],
]);

const now = Date.parse('2026-03-31T12:00:00Z');

export function check(request, against = table) {
  return checkExpressions(request, { table: against, now });
}

/** The filter as the planner sees it. */
export function normal(where, params?) {
  return printExpression(check({ where, params }).where!);
}

/** A row is JSON by column name, or by `ttl(name)` and `writetime(name)`; a Buffer goes in as is. */
function run(compile, node, row) {
  const values = new Map<string, any>(Object.entries(row));
  const cells: any[] = [];
  const compiled = compile(node, ({ column, of }) => {
    const value = values.get(of === 'value' ? column.name : `${of}(${column.name})`) ?? null;
    const element = { kind: of === 'ttl' ? 'int' : 'bigint' } as const;
    if (Buffer.isBuffer(value) || value === null) return cells.push(value) - 1;
    if (of === 'value') return cells.push(fromJson(column.type, value)) - 1;
    if (!isMultiCell(column.type)) return cells.push(fromJson(element, value)) - 1;
    // Framed as a tuple behind a count, since a list that a client writes cannot hold null.
    const parts = value.map((item) => fromJson(element, item));
    const framed = joinCell({ kind: 'tuple', items: parts.map(() => element) }, parts);
    return cells.push(Buffer.concat([fromJson({ kind: 'int' }, parts.length)!, framed])) - 1;
  });
  return compiled(cells);
}

export function matches(where, row, params?) {
  return run(compileFilter, check({ where, params }).where, row);
}

/** True, false, or null for unknown. */
export function truthOf(where, row, params?) {
  if (matches(where, row, params)) return true;
  return matches(`NOT (${where})`, row, params) ? false : null;
}

/** The new value of each column that `set` names. */
export function assigned(set, row, params?) {
  return check({ set, params }).set.map((assignment) =>
    toJson(assignment.column.type, run(compileAssignment, assignment, row)),
  );
}

export function refusal(request, against = table) {
  try {
    check(request, against);
  } catch (error) {
    if (error instanceof RingsweepError) return { code: error.code, ...error.errors[0] };
    throw error;
  }
  throw new Error('the request was accepted');
}

import { CODE, Refusal } from './errors.js';
import type { Statement } from './statement.js';

export interface SchemaColumn {
  readonly name: string;
  readonly kind: string;
  readonly type: string;
}

const NO_LOGGED_BATCHES =
  'Logged batches are not supported by the service yet. Please use unlogged batches instead.';
const MOST_IN_BATCH = 100;
/** ONE and LOCAL_ONE. An account at Session consistency, the default, refuses the others. */
const READ_LEVELS = new Set([0x01, 0x0a]);

const REFUSED_SHAPES: [shape: RegExp, reason: string][] = [
  [
    / using (ttl \S+ and )?timestamp /,
    'User specified timestamp not supported for this table. Please re-create the table with ' +
      'cosmosdb_cell_level_timestamp=true AND cosmosdb_cell_level_timestamp_tombstones=true AND ' +
      'cosmosdb_cell_level_timetolive=true.',
  ],
  [/^select (json )?distinct /, 'DISTINCT is not supported'],
  [/ group by /, 'GROUP BY is not supported'],
  [/[<>=] ?token\(/, 'token() is supported only on the left of a comparison'],
  [/\b(to|from)_?json ?\(/, 'toJson and fromJson are not supported'],
  [/^delete from .* if /, 'Conditional delete of an entire row is not supported.'],
  [
    / in ?[(?].* order by /,
    'ORDER BY requires creating a custom index: CosmosClusteringIndex. Please create a custom ' +
      'index and re-issue this query',
  ],
  [/ from system\.size_estimates\b/, 'system.size_estimates holds nothing of use'],
];

/** Throws a Refusal if Cosmos DB, as far as is publicly known, would not run the statement. */
export function checkStatement(statement: Statement, columns: readonly SchemaColumn[]): void {
  const { cql, shape, verb } = statement;
  if (shape.startsWith('begin batch')) throw new Refusal(NO_LOGGED_BATCHES, cql, CODE.server);
  const reason =
    REFUSED_SHAPES.find(([refused]) => refused.test(shape))?.[1] ??
    (verb === 'delete' ? wideDelete(statement, columns) : collectionMetadata(statement, columns));
  if (reason) throw new Refusal(reason, cql);
}

function wideDelete(statement: Statement, columns: readonly SchemaColumn[]): string | undefined {
  const equal = statement.relations.map(({ text }) => /^([@\w]+) ?=/.exec(text)?.[1]);
  const fixed = new Set(equal.map((word) => word && statement.name(word)));
  const lacks = (kind: string) => columns.some((c) => c.kind === kind && !fixed.has(c.name));
  if (lacks('partition_key')) {
    return 'Only EQ relation is supported on the partition key for now for DELETE statements';
  }
  const isStatic = (word: string) =>
    columns.some(({ name, kind }) => kind === 'static' && name === statement.name(word));
  const onlyStatics = statement.selectors.length > 0 && statement.selectors.every(isStatic);
  return lacks('clustering') && !onlyStatics ? 'Some clustering keys are missing' : undefined;
}

function collectionMetadata(statement: Statement, columns: readonly SchemaColumn[]) {
  for (const [, call, word] of statement.shape.matchAll(/\b(ttl|writetime)\( ?([@\w]+)/g)) {
    const column = columns.find(({ name }) => name === statement.name(word!));
    if (column && /^(list|set|map)</.test(column.type)) {
      return `Cannot use selection function ${call!} on collections`;
    }
  }
  return undefined;
}

export function checkReadLevel({ cql }: Statement, consistency: number): void {
  if (READ_LEVELS.has(consistency)) return;
  throw new Refusal("The consistency level is stronger than the account's", cql);
}

/** `partitions` has one entry for each statement, equal where the partition is the same. */
export function checkBatch(cql: string, logged: boolean, partitions: readonly string[]): void {
  if (logged) throw new Refusal(NO_LOGGED_BATCHES, cql, CODE.server);
  if (partitions.length > MOST_IN_BATCH) {
    throw new Refusal(`A batch may hold at most ${MOST_IN_BATCH} statements`, cql);
  }
  if (new Set(partitions).size > 1) throw new Refusal('A batch must stay in one partition', cql);
}

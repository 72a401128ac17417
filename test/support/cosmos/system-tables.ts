import { createHash } from 'node:crypto';
import { writeCall } from './requests.js';
import { readRows, textTable, writeRows } from './results.js';
import { findLastToken } from './ring.js';
import type { SchemaColumn } from './rules.js';
import type { Statement } from './statement.js';
import type { Upstream } from './upstream.js';
import type { Message, Value } from './wire.js';

const LOCAL = new Map([
  ['cluster_name', 'CosmosProd'],
  ['release_version', '3.11.0'],
  ['cql_version', '3.4.4'],
  ['data_center', 'West US 2'],
]);

/** An answer from system.local, saying what Cosmos DB says there. */
export function disguiseLocal(answer: Message): Message {
  const result = readRows(answer);
  if (!result) return answer;
  const disguise = (cell: Value, i: number) => {
    const text = LOCAL.get(result.names[i] ?? '');
    return text === undefined ? cell : Buffer.from(text);
  };
  return writeRows({ ...result, rows: result.rows.map((row) => row.map(disguise)) });
}

export async function readColumns(upstream: Upstream, { keyspace = '', table = '' }: Statement) {
  const request = writeCall({
    source:
      'SELECT column_name, kind, type FROM system_schema.columns ' +
      'WHERE keyspace_name = ? AND table_name = ?',
    values: [Buffer.from(keyspace), Buffer.from(table)],
    consistency: 1,
    pageSize: undefined,
    pageState: undefined,
    skipMetadata: false,
  });
  const rows = readRows(await upstream.send(request))?.rows ?? [];
  return rows.map(([name, kind, type]): SchemaColumn => ({
    name: String(name),
    kind: String(kind),
    type: String(type),
  }));
}

export function isFeedRanges({ keyspace, table }: Statement): boolean {
  return keyspace === 'system_cosmos' && table === 'feedranges';
}

/** system_cosmos.feedranges, which has a row for each physical partition of a table. */
export function feedRanges(statement: Statement) {
  const { selectors, relations } = statement;
  const names =
    selectors[0] === '*'
      ? ['keyspace_name', 'table_name', 'range']
      : selectors.map((word) => statement.name(word));
  const table = textTable('system_cosmos', 'feedranges', names);
  const column = (text: string) => statement.name(text.split(/[ =]/, 1)[0]!);
  const markers = relations.filter(({ text }) => text.includes('?'));
  return {
    prepare() {
      const id = createHash('md5').update(statement.cql).digest();
      return table.prepared(
        id,
        markers.map(({ text }) => column(text)),
      );
    },
    rows(values: readonly Value[], partitions: number) {
      const strings = [...statement.strings];
      const given = new Map(
        relations.map(({ text, marker }) => [
          column(text),
          text.includes('?') ? values[marker] : Buffer.from(strings.shift() ?? ''),
        ]),
      );
      const end = (partition: number) => String(findLastToken(partition, partitions));
      const rows = Array.from({ length: partitions }, (_, i) => {
        const range = Buffer.from(JSON.stringify({ min: i === 0 ? '' : end(i - 1), max: end(i) }));
        return names.map((name) => (name === 'range' ? range : given.get(name)));
      });
      return table.rows(rows);
    },
  };
}

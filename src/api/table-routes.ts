import { z } from 'zod';
import { rowSchema } from '../contract/job-request.js';
import {
  pageSchema,
  rowsQuerySchema,
  tableAccessSchema,
  tableSchema,
  type TableDescription,
} from '../contract/resources.js';
import { columnsOfKind, tableName, type Table } from '../cql/table.js';
import { typeName } from '../cql/type-names.js';
import { allowedAmong, resolveTable } from '../databases/tables.js';
import { browseRows } from '../operations/export/browse-rows.js';
import { json } from './responses.js';
import { route } from './route.js';

function describe(table: Table): TableDescription {
  return {
    name: tableName(table),
    partitionKey: columnsOfKind(table, 'partition').map(({ name }) => name),
    clusteringKey: columnsOfKind(table, 'clustering').map(({ name }) => name),
    columns: table.columns.map(({ name, type, kind }) => ({
      name,
      type: typeName(type),
      static: kind === 'static',
    })),
    defaultTtl: table.defaultTtl,
  };
}

export const tableRoutes = [
  route({
    name: 'listTables',
    method: 'GET',
    path: 'tables',
    summary: 'List the tables that may be touched',
    answers: { 200: z.object({ items: z.array(z.string()) }) },
    async handle({ app }) {
      const database = app.databases.get();
      const all = await (await database.connection.session()).listTables();
      return json({ items: allowedAmong(database, all).map(tableName).sort() });
    },
  }),
  route({
    name: 'getTable',
    method: 'GET',
    path: 'tables/{table}',
    summary: "Show a table's schema",
    answers: { 200: tableSchema },
    handle: async ({ app, request }) =>
      json(describe((await resolveTable(app.databases.get(), request.params.table ?? '')).table)),
  }),
  route({
    name: 'getTableAccess',
    method: 'GET',
    path: 'tables/{table}/access',
    summary: "Show the role's permissions, masks and guardrails on a table",
    answers: { 200: tableAccessSchema },
    async handle({ app, request }) {
      const { session, table } = await resolveTable(
        app.databases.get(),
        request.params.table ?? '',
      );
      return json(await session.access.describe(table));
    },
  }),
  route({
    name: 'listRows',
    method: 'GET',
    path: 'tables/{table}/rows',
    summary: "Read a table's rows",
    query: rowsQuerySchema,
    answers: { 200: pageSchema(rowSchema).extend({ warnings: z.array(z.string()).optional() }) },
    handle: async ({ app, request, query }) =>
      json(await browseRows(app, request.params.table ?? '', query)),
  }),
];

import { afterAll } from 'vitest';
import { startApp } from '../support/app.js';
import { hardenedKeyspace } from '../support/hardened-node.js';

/** An app that logs in to the hardened node as a role with SELECT and MODIFY on a new keyspace. */
export async function startHardenedApp(env = {}) {
  const keyspace = await hardenedKeyspace();
  const role = await keyspace.createRole();
  const app = await startApp({ env: { ...role.env, ...env } });
  afterAll(() => app.stop().then(keyspace.drop));
  let tables = 0;

  /** In `cql`, which runs as the superuser, `$t` stands for the table and `$role` for the role. */
  async function createTable(definition, ...statements) {
    const name = `${keyspace.name}.t${tables++}`;
    const cql = (text) => keyspace.cql(text.replaceAll('$t', name).replaceAll('$role', role.name));
    for (const text of [`CREATE TABLE $t ${definition}`, ...statements]) await cql(text);
    const rows = async (columns = '*') =>
      (await cql(`SELECT ${columns} FROM $t`))
        .map((row) => row.values())
        .sort((a, b) => a[0] - b[0]);
    const job = (request) => app.job({ table: name, ...request });
    return { name, cql, rows, job };
  }

  const control = async (id, verb) =>
    (await app.request('POST', `/jobs/${id}/${verb}?wait=100`, {})).body;
  return { keyspace, role, app, createTable, control };
}

// The server checks a statement's permissions, then its guardrails, and only then its values. Each
// probe has a value that is never valid, so it touches no row, and its refusal tells how far it got.
// Preparing alone would not do: the server answers from a cache that all roles share.
import { hasCode, type RingsweepError } from '../../contract/errors.js';
import { qualified, quote } from '../../cql/names.js';
import { columnsOfKind, type Column, type Table } from '../../cql/table.js';
import type { SystemQuery } from '../system-rows.js';

async function findRefusal(attempt: Promise<unknown>): Promise<RingsweepError | undefined> {
  try {
    await attempt;
    return undefined;
  } catch (error) {
    if (hasCode(error, 'database_denied') || hasCode(error, 'statement_refused')) return error;
    throw error;
  }
}

/** Undefined if the role may not write to the table, so that the server does not tell. */
export async function probeUserTimestamps(
  query: SystemQuery,
  table: Table,
): Promise<boolean | undefined> {
  const key = columnsOfKind(table, 'partition').map(({ name }) => `${quote(name)} = null`);
  const cql = `DELETE FROM ${qualified(table)} USING TIMESTAMP 0 WHERE ${key.join(' AND ')}`;
  const refusal = await findRefusal(query(cql));
  return passesGuardrail(refusal, 'user_timestamps');
}

/** Undefined if the role may not read the table. */
export async function probeFiltering(
  query: SystemQuery,
  table: Table,
): Promise<boolean | undefined> {
  const cql = `SELECT ${quote(table.columns[0]!.name)} FROM ${qualified(table)} LIMIT 0 ALLOW FILTERING`;
  return passesGuardrail(await findRefusal(query(cql)), 'allow_filtering');
}

function passesGuardrail(refusal: RingsweepError | undefined, name: string): boolean | undefined {
  if (refusal?.code === 'database_denied') return undefined;
  return !refusal?.message.includes(`Guardrail ${name}`);
}

/** Whether the server refuses a condition on this masked column, which it never does with UNMASK. */
export async function probeMask(
  query: SystemQuery,
  table: Table,
  column: Column,
): Promise<boolean> {
  const name = quote(column.name);
  const cql = `SELECT ${name} FROM ${qualified(table)} WHERE ${name} = ? LIMIT 0 ALLOW FILTERING`;
  const refusal = await findRefusal(query(cql, ''));
  return refusal?.code === 'database_denied' && refusal.message.includes('UNMASK');
}

import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';
import type { Cell } from '../cql/types.js';
import type { NamedPage } from './response.js';
import { RequestFailure, type ReadRequest } from './session.js';

const TIMEOUT_MS = 8000;
const PATIENCE_MS = { throttled: 20_000, other: 2000 };

/** Cells by column name, since servers differ in the columns of their system tables. */
export type SystemRow = ReadonlyMap<string, Cell>;

/** Reads every page of a query whose values are text. It fails with a `RingsweepError`. */
export type SystemQuery = (cql: string, ...values: string[]) => Promise<SystemRow[]>;

type Read = (request: ReadRequest, timeoutMs: number) => Promise<NamedPage>;

export function systemQuery(read: Read, pageSize = 1000): SystemQuery {
  return async (cql, ...texts) => {
    const values = texts.map((value) => Buffer.from(value));
    let rows: SystemRow[] = [];
    let pageState: Buffer | undefined;
    let progressAt = performance.now();
    for (let failures = 0; ;) {
      try {
        const request = {
          cql,
          values,
          pageState,
          consistency: 'LOCAL_ONE',
          pageSize,
        } as const;
        const page = await read(request, TIMEOUT_MS);
        for (const row of page.rows) {
          rows.push(new Map(page.columns.map((name, i) => [name, row[i] ?? null])));
        }
        pageState = page.pageState;
        if (!pageState) return rows;
        if (failures === 0) progressAt = performance.now();
      } catch (error) {
        if (!(error instanceof RequestFailure)) throw error;
        await sleep(backOff(error, failures++, performance.now() - progressAt));
        if (error.kind === 'pageState') [rows, pageState] = [[], undefined];
      }
    }
  };
}

/** How long to wait before another try. Throws if there is to be none. */
function backOff(failure: RequestFailure, earlier: number, waitedMs: number): number {
  const { kind, message } = failure;
  if (kind === 'denied') throw new RingsweepError('database_denied', message);
  if (kind === 'refused' || kind === 'filtering')
    throw new RingsweepError('statement_refused', message);
  const left = PATIENCE_MS[kind === 'throttled' ? kind : 'other'] - waitedMs;
  if (left <= 0) throw new RingsweepError('database_unavailable', message);
  return Math.min(failure.retryAfterMs ?? Math.min(10 * 2 ** earlier, 250), left);
}

export function readText(row: SystemRow | undefined, column: string): string {
  return row?.get(column)?.toString() ?? '';
}

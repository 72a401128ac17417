import { tokenCell } from '../../../src/cql/tokens.js';
import type { Account, Known } from './account.js';
import { CODE, Refusal, failure } from './errors.js';
import { writeCall, type Call } from './requests.js';
import { readRows, withCharge, writeRows } from './results.js';
import { findPartition, splitByPartition, shifted, unshifted } from './ring.js';
import { checkReadLevel } from './rules.js';
import { markersIn } from './statement.js';
import { readCharge } from './throughput.js';
import type { Upstream } from './upstream.js';
import { int, type Message, type Value } from './wire.js';

/** One query to Cassandra. A read is one or more of them, and a page never spans two. */
interface Leg {
  readonly values: readonly Value[];
  readonly partition: number;
}

/** What the imitation's paging state holds. */
interface Cursor {
  readonly leg: number;
  readonly rowsServed: number;
  readonly pageState: Buffer | undefined;
}

const MARK = Buffer.from('cosmos');

function writeCursor({ leg, rowsServed, pageState }: Cursor): Buffer {
  return Buffer.concat([MARK, int(leg), int(rowsServed), pageState ?? Buffer.of()]);
}

function readCursor(state: Buffer | undefined): Cursor | undefined {
  if (!state) return { leg: 0, rowsServed: 0, pageState: undefined };
  const end = MARK.length + 8;
  if (state.length < end || !state.subarray(0, MARK.length).equals(MARK)) return undefined;
  return {
    leg: state.readInt32BE(end - 8),
    rowsServed: state.readInt32BE(end - 4),
    pageState: state.length > end ? state.subarray(end) : undefined,
  };
}

/** Undefined if the read has no token bounds. */
function tokenLegs(statement: Known, values: readonly Value[], partitions: number) {
  const bounds = statement.relations
    .filter(({ text }) => text.startsWith('token('))
    .map(({ text, marker }) => ({
      operator: /\) ?([<>=]+) ?\?$/.exec(text)?.[1] ?? '',
      marker,
      token: values[marker]?.length === 8 ? values[marker].readBigInt64BE() : 0n,
    }));
  if (bounds.length === 0) return undefined;
  const [equal, lower, upper] = ['=', '>', '<'].map((sign) =>
    bounds.find(({ operator }) => operator.startsWith(sign)),
  );
  if (equal) {
    const bound = values.with(equal.marker, tokenCell(unshifted(equal.token)));
    return [{ values: bound, partition: findPartition(equal.token, partitions) }];
  }
  if (!lower || !upper) {
    throw new Refusal('The imitation shifts only a pair of bound token limits', statement.cql);
  }
  const below = lower.operator === '>' ? 1n : 0n;
  const above = upper.operator === '<' ? 1n : 0n;
  const pieces = splitByPartition(lower.token + below, upper.token - above, partitions);
  // An empty range is still sent, for the description of its columns.
  if (pieces.length === 0) pieces.push({ first: 1n, last: 0n, partition: 0 });
  return pieces.map(({ first, last, partition }): Leg => ({
    values: values
      .with(lower.marker, tokenCell(first - below))
      .with(upper.marker, tokenCell(last + above)),
    partition,
  }));
}

function readLimit({ shape }: Known, values: readonly Value[]): number {
  const limit = /(?<! partition) limit (\d+|\?)/.exec(shape);
  if (!limit) return Infinity;
  if (limit[1] !== '?') return Number(limit[1]);
  return values[markersIn(shape.slice(0, limit.index))]?.readInt32BE() ?? Infinity;
}

/** Answers a SELECT on a user's table. `keyPartition` is where its partition key, if any, lies. */
export async function read(
  { account, upstream, username }: { account: Account; upstream: Upstream; username: string },
  statement: Known,
  call: Call,
  keyPartition: number,
): Promise<Message> {
  checkReadLevel(statement, call.consistency);
  const legs = tokenLegs(statement, call.values, account.provisioning.physicalPartitions) ?? [
    { values: call.values, partition: keyPartition },
  ];
  const cursor = readCursor(call.pageState);
  const leg = cursor && legs[cursor.leg];
  if (!leg || (call.pageState && account.strikes('refusePagingStates'))) {
    return failure(CODE.protocol, 'Invalid value for the paging state');
  }
  const charge = account.admit(statement, leg.partition, username);
  if (typeof charge !== 'function') return charge;

  let { pageSize } = call;
  const empty = pageSize !== undefined && account.strikes('emptyPages');
  if (empty) pageSize = 1;
  else if (pageSize && account.strikes('shortPages')) {
    pageSize = 1 + Math.floor((account.random() * pageSize) / 2);
  }
  const answer = await upstream.send(
    writeCall({ ...call, values: leg.values, pageSize, pageState: cursor.pageState }),
  );
  const result = readRows(answer);
  if (!result) return answer;

  const limit = readLimit(statement, call.values);
  const rows = empty ? [] : result.rows.slice(0, limit - cursor.rowsServed);
  statement.selectors.forEach((selector, i) => {
    if (!selector.startsWith('token(')) return;
    for (const row of rows) row[i] = tokenCell(shifted(row[i]!.readBigInt64BE()));
  });
  const rowsServed = cursor.rowsServed + rows.length;
  const next = empty
    ? cursor
    : { leg: cursor.leg + (result.pageState ? 0 : 1), rowsServed, pageState: result.pageState };
  const more = next.leg < legs.length && rowsServed < limit;
  const page = writeRows({ ...result, rows, pageState: more ? writeCursor(next) : undefined });
  const requestUnits = readCharge(statement.keyMarkers.length > 0, rows.length, page.body.length);
  charge(requestUnits);
  return withCharge(page, requestUnits);
}

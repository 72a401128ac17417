import { evenShare, tokenRange } from '../../cql/ranges.js';
import { countKeys, keyAt } from '../../plan/listed-keys.js';
import type { Plan } from '../../plan/plan.js';
import type { Query } from '../../plan/queries.js';
import { partitionLength } from '../keys.js';
import type { Position } from '../progress.js';
import type { Reading } from '../sweep.js';
import { LookupReader, type Keys } from './lookup-reader.js';
import type { Reader } from './reader.js';
import { ScanReader } from './scan-reader.js';

/** One of a job's ranges. For a job with input rows, it comes with the keys routed to it. */
export interface Share {
  readonly range: number;
  readonly ranges: number;
  readonly keys?: Keys;
}

export function openReader(
  reading: Reading,
  query: Query,
  share: Share,
  position: Position = {},
): Reader {
  const keys = share.keys ?? listedKeys(reading.plan, share);
  return keys
    ? new LookupReader(reading, query, keys, position)
    : new ScanReader(reading, query, tokenRange(share.range, share.ranges), position);
}

/** A range takes whole partitions, because their static cells are staged once. */
export function listedKeys({ table, selection }: Plan, { range, ranges }: Share): Keys | undefined {
  const choices = selection.listed?.choices;
  if (!choices) return undefined;
  const length = partitionLength(table);
  const perPartition = countKeys(choices.slice(length));
  const { first, end } = evenShare(range, ranges, countKeys(choices.slice(0, length)));
  return {
    count: (end - first) * perPartition,
    at: (index) => keyAt(choices, first * perPartition + index),
  };
}

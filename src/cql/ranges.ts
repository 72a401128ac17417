import { MAX_TOKEN, MIN_TOKEN } from './tokens.js';

/** The tokens above `start`, up to and including `end`. */
export interface TokenRange {
  readonly start: bigint;
  readonly end: bigint;
}

export const RING_SIZE = MAX_TOKEN - MIN_TOKEN;

/** One of `count` equal ranges that tile the ring. No key hashes to `MIN_TOKEN`. */
export function tokenRange(index: number, count: number): TokenRange {
  const bound = (at: number) => MIN_TOKEN + (RING_SIZE * BigInt(at)) / BigInt(count);
  return { start: bound(index), end: bound(index + 1) };
}

/** The share that one of `parts` takes of `total` things in a row: from `first` up to `end`. */
export function evenShare(
  part: number,
  parts: number,
  total: number,
): { first: number; end: number } {
  const bound = (at: number) => Math.ceil((at * total) / parts);
  return { first: bound(part), end: bound(part + 1) };
}

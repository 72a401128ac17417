import { MAX_TOKEN, MIN_TOKEN } from '../../../src/cql/tokens.js';

/** Cosmos DB hashes keys its own way. Here its token is Cassandra's, turned by this much. */
const SHIFT = 0x5a17_c3d9_1b2e_6f41n;
const RING = 1n << 64n;

export const shifted = (token: bigint) => BigInt.asIntN(64, token + SHIFT);
export const unshifted = (token: bigint) => BigInt.asIntN(64, token - SHIFT);

/** Physical partitions are equal slices of the shifted ring. */
export function findPartition(token: bigint, partitions: number): number {
  return Number(((token - MIN_TOKEN) * BigInt(partitions)) / RING);
}

export function findLastToken(partition: number, partitions: number): bigint {
  const count = BigInt(partitions);
  return MIN_TOKEN + (RING * BigInt(partition + 1) + count - 1n) / count - 1n;
}

/** A stretch of Cassandra's ring, both ends included, that lies on one physical partition. */
export interface Piece {
  readonly first: bigint;
  readonly last: bigint;
  readonly partition: number;
}

/** The shifted tokens from `first` to `last`, cut at physical partitions and at Cassandra's wrap. */
export function splitByPartition(first: bigint, last: bigint, partitions: number): Piece[] {
  const pieces = [];
  for (let from = first; from <= last;) {
    const real = unshifted(from);
    // No key has the lowest token, and as a bound Cassandra takes it for "no bound".
    if (real === MIN_TOKEN) {
      from++;
      continue;
    }
    const partition = findPartition(from, partitions);
    const ends = [findLastToken(partition, partitions), from + (MAX_TOKEN - real)];
    const to = ends.reduce((a, b) => (b < a ? b : a), last);
    pieces.push({ first: real, last: unshifted(to), partition });
    from = to + 1n;
  }
  return pieces;
}

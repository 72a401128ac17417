import { tokenHigh } from '../cql/tokens.js';
import type { Cell } from '../cql/types.js';

/**
 * Finds the nodes that hold a partition. It compares only a token's top 32 bits, since a rare wrong
 * choice costs only one more hop.
 */
export class ReplicaMap<Node extends { readonly address: string }> {
  /** The distinct sets of replicas. */
  readonly groups: (readonly Node[])[] = [];
  readonly #ends: Int32Array;
  readonly #groupOfRange: Int32Array;

  constructor(ring: readonly { token: bigint; replicas: readonly Node[] }[]) {
    const ranges = ring.toSorted((a, b) => Number(a.token - b.token));
    const numbers = new Map<string, number>();
    this.#ends = Int32Array.from(ranges, ({ token }) => Number(token >> 32n));
    this.#groupOfRange = Int32Array.from(ranges, ({ replicas }) => {
      const key = String(replicas.map(({ address }) => address).sort());
      if (!numbers.has(key)) numbers.set(key, this.groups.push(replicas) - 1);
      return numbers.get(key)!;
    });
  }

  findGroup(partitionKey: readonly Cell[]): number {
    if (this.groups.length < 2) return 0;
    const token = tokenHigh(partitionKey);
    let low = 0;
    let high = this.#ends.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#ends[middle]! < token) low = middle + 1;
      else high = middle;
    }
    return this.#groupOfRange[low % this.#ends.length]!;
  }
}

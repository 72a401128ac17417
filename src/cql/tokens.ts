import { murmur3 } from './murmur3.js';
import type { Cell } from './types.js';
import { ValueError } from './value-error.js';

/** No stored key has this token, so (MIN_TOKEN, MAX_TOKEN] is the whole ring. */
export const MIN_TOKEN = -(2n ** 63n);
export const MAX_TOKEN = 2n ** 63n - 1n;

const MAX_PART_BYTES = 0xffff;
const MIN_HIGH = -(2 ** 31);
const scratch = Buffer.alloc(1024);

function present(part: Cell | undefined): Buffer {
  if (!part) throw new ValueError('a partition key cannot hold null');
  return part;
}

function framedLength(partitionKey: readonly Cell[]): number {
  let length = 0;
  for (const part of partitionKey) length += present(part).length + 3;
  return length;
}

/** Each part of a composite key is its length in two bytes, its bytes, and a zero. */
function frame(partitionKey: readonly Cell[], target: Buffer): Buffer {
  let at = 0;
  for (const cell of partitionKey) {
    const part = present(cell);
    if (part.length > MAX_PART_BYTES) {
      throw new ValueError(`a key of ${part.length} bytes is above the limit of ${MAX_PART_BYTES}`);
    }
    target[at++] = part.length >> 8;
    target[at++] = part.length;
    for (let i = 0; i < part.length; i++) target[at++] = part[i]!;
    target[at++] = 0;
  }
  return target;
}

/** The bytes that the server hashes. */
export function routingKey(partitionKey: readonly Cell[]): Buffer {
  if (partitionKey.length === 1) return present(partitionKey[0]);
  return frame(partitionKey, Buffer.allocUnsafe(framedLength(partitionKey)));
}

/** The token as `[high, low]`, valid until the next call. */
function halves(partitionKey: readonly Cell[]): Int32Array {
  let hash: Int32Array;
  if (partitionKey.length === 1) {
    const key = present(partitionKey[0]);
    hash = murmur3(key, key.length);
  } else {
    const length = framedLength(partitionKey);
    const target = length <= scratch.length ? scratch : Buffer.allocUnsafe(length);
    hash = murmur3(frame(partitionKey, target), length);
  }
  // The server keeps MIN_TOKEN for the ring's start, and moves such a key to MAX_TOKEN.
  if (hash[0] === MIN_HIGH && hash[1] === 0) hash.set([~MIN_HIGH, -1]);
  return hash;
}

export function computeToken(partitionKey: readonly Cell[]): bigint {
  const token = halves(partitionKey);
  return (BigInt(token[0]!) << 32n) | BigInt(token[1]! >>> 0);
}

/** The token's top 32 bits, signed. Enough to pick a range, and it allocates nothing. */
export function tokenHigh(partitionKey: readonly Cell[]): number {
  return halves(partitionKey)[0]!;
}

export function tokenCell(token: bigint): Buffer {
  const cell = Buffer.allocUnsafe(8);
  cell.writeBigInt64BE(token);
  return cell;
}

import { isRecord, partTypes, readParts } from './framing.js';
import { isScalarKind, SCALARS } from './scalars.js';
import type { CqlType } from './types.js';

type Comparator = (a: Buffer, b: Buffer) => number;

/** Cassandra's order for a type, as negative, zero or positive. Zero-length cells come first. */
export function comparator(type: CqlType): Comparator {
  const compare = isScalarKind(type.kind) ? SCALARS[type.kind].codec.compare : byParts(type);
  return (a, b) => (a.length === 0 || b.length === 0 ? a.length - b.length : compare(a, b));
}

/** Null comes before any value. A part that is missing counts as null. */
function byParts(type: CqlType): Comparator {
  const comparators = partTypes(type).map(comparator);
  const limit = isRecord(type) ? comparators.length : Infinity;
  return (a, b) => {
    const left = readParts(type, a);
    const right = readParts(type, b);
    const length = Math.min(limit, Math.max(left.length, right.length));
    for (let i = 0; i < length; i++) {
      const x = left[i];
      const y = right[i];
      const order = x && y ? comparators[i % comparators.length]!(x, y) : Number(!y) - Number(!x);
      if (order !== 0) return order;
    }
    return 0;
  };
}

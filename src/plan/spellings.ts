import { splitCell } from '../cql/composites.js';
import { isRecord, partTypes } from '../cql/framing.js';
import { isScalarKind } from '../cql/scalars.js';
import type { Cell, CqlType } from '../cql/types.js';

/**
 * Whether every value that equals this one has the same bytes. A partition key or an index finds
 * only those bytes, so it misses 1.00 for 1.0, and the tuple (1, 2) for (1, 2, null).
 */
export function hasOneSpelling(type: CqlType, value: Cell): boolean {
  if (value === null || value.length === 0) return true;
  if (isScalarKind(type.kind)) return type.kind !== 'decimal';
  const [types, parts] = [partTypes(type), splitCell(type, value)];
  if (isRecord(type) && parts.at(-1) === null) return false;
  return parts.every((part, at) => hasOneSpelling(types[at % types.length]!, part));
}

export function haveOneSpelling(type: CqlType, values: Iterable<Buffer>): boolean {
  if (isScalarKind(type.kind) && type.kind !== 'decimal') return true;
  for (const value of values) if (!hasOneSpelling(type, value)) return false;
  return true;
}

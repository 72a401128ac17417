import { comparator } from './compare.js';
import { isRecord, partTypes, readParts, writeParts, writeVector } from './framing.js';
import { typeName } from './type-names.js';
import type { Cell, CqlType } from './types.js';
import { ValueError } from './value-error.js';

/**
 * The parts of a list, set, map (key, value, key, ...), tuple, user type or vector. A value that
 * was written before its user type gained a field has null there.
 */
export function splitCell(type: CqlType, cell: Buffer): Cell[] {
  const parts = readParts(type, cell);
  return isRecord(type) ? partTypes(type).map((_, i) => parts[i] ?? null) : parts;
}

/** The reverse of `splitCell`. Sets and maps are sorted; of two equal keys, the later value wins. */
export function joinCell(type: CqlType, parts: readonly Cell[]): Buffer {
  if (isRecord(type)) {
    const fields = partTypes(type);
    if (parts.length > fields.length) throw wrongLength(type, fields.length, parts.length);
    return writeParts(fields.map((_, i) => parts[i] ?? null));
  }
  if (!parts.every((part) => part !== null)) {
    throw new ValueError(`a ${type.kind} cannot hold null`);
  }
  switch (type.kind) {
    case 'list':
      return writeParts(parts, parts.length);
    case 'set':
      return writeSorted(type.element, parts, 1);
    case 'map':
      return writeSorted(type.key, parts, 2);
    case 'vector':
      if (parts.length !== type.dimension) throw wrongLength(type, type.dimension, parts.length);
      return writeVector(type.element, parts);
    default:
      throw new TypeError(`${type.kind} has no parts`);
  }
}

export function wrongLength(type: CqlType, expected: number, found: number): ValueError {
  const items = expected === 1 ? 'item' : 'items';
  return new ValueError(`a ${typeName(type)} has ${expected} ${items}, not ${found}`);
}

/** Each entry is `stride` parts, the first of them its key. */
function writeSorted(key: CqlType, parts: readonly Buffer[], stride: 1 | 2): Buffer {
  const compare = comparator(key);
  const starts = Array.from({ length: parts.length / stride }, (_, i) => i * stride);
  starts.sort((a, b) => compare(parts[a]!, parts[b]!));
  const sorted: Buffer[] = [];
  for (const start of starts) {
    const previous = sorted.at(-stride);
    if (!previous || compare(previous, parts[start]!) !== 0) {
      sorted.push(...parts.slice(start, start + stride));
    } else if (stride === 2) sorted[sorted.length - 1] = parts[start + 1]!;
  }
  return writeParts(sorted, sorted.length / stride);
}

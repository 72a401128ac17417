// How the parts of a collection, tuple, user type or vector lie in its cell.
import { readVint, vintBytes } from './codecs/vints.js';
import { isScalarKind, SCALARS } from './scalars.js';
import type { Cell, CqlType } from './types.js';
import { ValueError } from './value-error.js';

/** The types of the parts. They repeat: a list has one, a map two. */
export function partTypes(type: CqlType): readonly CqlType[] {
  switch (type.kind) {
    case 'list':
    case 'set':
    case 'vector':
      return [type.element];
    case 'map':
      return [type.key, type.value];
    case 'tuple':
      return type.items;
    case 'udt':
      return type.fields.map((field) => field.type);
    default:
      throw new TypeError(`${type.kind} has no parts`);
  }
}

/** True where each part has its own place, and may be null. */
export function isRecord(type: CqlType): boolean {
  return type.kind === 'tuple' || type.kind === 'udt';
}

function fixedWidth(type: CqlType): number | null {
  if (type.kind !== 'vector') return isScalarKind(type.kind) ? SCALARS[type.kind].width : null;
  const width = fixedWidth(type.element);
  return width === null ? null : width * type.dimension;
}

/** The parts that are stored, as views of the cell. */
export function readParts(type: CqlType, cell: Buffer): Cell[] {
  const width = type.kind === 'vector' ? fixedWidth(type.element) : null;
  const parts: Cell[] = [];
  // A collection starts with a count, which its length makes needless.
  let at = type.kind === 'vector' || isRecord(type) ? 0 : 4;
  while (at < cell.length) {
    let length: number;
    if (width !== null) length = width;
    else if (type.kind === 'vector') {
      const { value, end } = readVint(cell, at);
      length = Number(value);
      at = end;
    } else {
      length = cell.readInt32BE(at);
      at += 4;
    }
    if (at + length > cell.length) throw new ValueError(`a stored ${type.kind} is cut short`);
    parts.push(length < 0 ? null : cell.subarray(at, (at += length)));
  }
  return parts;
}

export function writeVector(element: CqlType, parts: readonly Buffer[]): Buffer {
  const width = fixedWidth(element);
  if (width === null) {
    return Buffer.concat(parts.flatMap((part) => [vintBytes(BigInt(part.length)), part]));
  }
  if (parts.some((part) => part.length !== width)) {
    throw new ValueError('a vector cannot hold an empty value');
  }
  return Buffer.concat(parts);
}

/** A collection has a `count`; a tuple or user type has none. */
export function writeParts(parts: readonly Cell[], count?: number): Buffer {
  let size = count === undefined ? 0 : 4;
  for (const part of parts) size += 4 + (part?.length ?? 0);
  const cell = Buffer.allocUnsafe(size);
  let at = count === undefined ? 0 : cell.writeInt32BE(count);
  for (const part of parts) {
    at = cell.writeInt32BE(part?.length ?? -1, at);
    if (part === null) continue;
    cell.set(part, at);
    at += part.length;
  }
  return cell;
}

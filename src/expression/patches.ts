import { joinCell } from '../cql/composites.js';
import { partTypes } from '../cql/framing.js';
import type { Cell, CqlType } from '../cql/types.js';
import { ValueError } from '../cql/value-error.js';
import { finder, splitParts } from './collections.js';

/**
 * The cell with one part replaced. Each step is a field's index or a map's key. A null value
 * removes a map's entry, and makes nothing where there was nothing.
 */
export function replacePart(
  type: CqlType,
  cell: Cell,
  [step, ...rest]: readonly (number | Cell)[],
  value: Cell,
): Cell {
  if (step === undefined) return value;
  if (step === null) throw new ValueError("a map's key cannot be null");
  if (cell === null && value === null) return null;
  const parts = splitParts(type, cell);
  if (typeof step === 'number') {
    parts[step] = replacePart(partTypes(type)[step]!, parts[step] ?? null, rest, value);
    return joinCell(type, parts);
  }
  const map = type as CqlType & { kind: 'map' };
  const at = finder(map, 'key')(parts, step);
  const [key = step, old = null] = at < 0 ? [] : parts.splice(at, 2);
  const part = replacePart(map.value, old, rest, value);
  return joinCell(type, part === null ? parts : [...parts, key, part]);
}

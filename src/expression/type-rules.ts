import { partTypes } from '../cql/framing.js';
import { isScalarKind } from '../cql/scalars.js';
import { typeName } from '../cql/type-names.js';
import type { CqlType } from '../cql/types.js';
import { isWritetime } from './expression.js';

export const TEXT: CqlType = { kind: 'text' };
export const BIGINT: CqlType = { kind: 'bigint' };
export const DATE: CqlType = { kind: 'date' };
export const VARINT: CqlType = { kind: 'varint' };
export const DECIMAL: CqlType = { kind: 'decimal' };
export const DOUBLE: CqlType = { kind: 'double' };
export const TIMESTAMP: CqlType = { kind: 'timestamp' };
export const DURATION: CqlType = { kind: 'duration' };

export type Collection = Extract<CqlType, { kind: 'list' | 'set' | 'map' }>;

/** From narrow to wide. */
const INTEGERS = ['tinyint', 'smallint', 'int', 'counter', 'bigint', 'varint'];

export function isInteger(type: CqlType): boolean {
  return INTEGERS.includes(type.kind) && !isWritetime(type);
}

export function isFloating(type: CqlType): boolean {
  return type.kind === 'float' || type.kind === 'double';
}

export function isNumber(type: CqlType): boolean {
  return isInteger(type) || isFloating(type) || type.kind === 'decimal';
}

export function isText(type: CqlType): boolean {
  return type.kind === 'text' || type.kind === 'ascii';
}

export function isInstant(type: CqlType): boolean {
  return ['timestamp', 'date', 'timeuuid'].includes(type.kind) || isWritetime(type);
}

export function isCollection(type: CqlType): type is Collection {
  return type.kind === 'list' || type.kind === 'set' || type.kind === 'map';
}

/** The server keeps nothing for an empty unfrozen collection, so it reads as null. */
export function emptyIsNull(type: CqlType): boolean {
  return isCollection(type) && !type.frozen;
}

export function hasOrder(type: CqlType): boolean {
  return type.kind !== 'duration' && innerTypes(type).every(hasOrder);
}

function innerTypes(type: CqlType): readonly CqlType[] {
  return isScalarKind(type.kind) ? [] : partTypes(type);
}

/** True when cells of the two mean the same. Being frozen makes no difference to a cell. */
export function sameType(a: CqlType, b: CqlType): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || isWritetime(a) !== isWritetime(b)) return false;
  if (a.kind === 'udt' && b.kind === 'udt') return a.name === b.name;
  if (a.kind === 'vector' && b.kind === 'vector' && a.dimension !== b.dimension) return false;
  const [left, right] = [innerTypes(a), innerTypes(b)];
  return left.length === right.length && left.every((type, i) => sameType(type, right[i]!));
}

/** The type that two values meet in, if they can meet. */
export function widerType(a: CqlType, b: CqlType): CqlType | undefined {
  if (sameType(a, b)) return a;
  if (isInteger(a) && isInteger(b)) {
    return INTEGERS.indexOf(a.kind) > INTEGERS.indexOf(b.kind) ? a : b;
  }
  if (isNumber(a) && isNumber(b)) return isFloating(a) || isFloating(b) ? DOUBLE : DECIMAL;
  if (isText(a) && isText(b)) return TEXT;
  if (isInstant(a) && isInstant(b)) return [a, b].find(isWritetime) ?? TIMESTAMP;
  return [a, b].every((type) => type.kind.endsWith('uuid')) ? { kind: 'uuid' } : undefined;
}

/** The type with its article, for a message. */
export function describe(type: CqlType): string {
  const name = isWritetime(type) ? 'writetime' : typeName(type);
  return `${/^[aeio]/.test(name) ? 'an' : 'a'} ${name}`;
}

export const NAME_THE_UNIT =
  "name the number's unit, as in unix_millis(instant) or timestamp_seconds(number)";

/** The end of a message about two types that do not meet. */
export function adviseOnUnits(...types: CqlType[]): string {
  return types.some(isInstant) && types.some(isNumber) ? `; ${NAME_THE_UNIT}` : '';
}

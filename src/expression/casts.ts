import { isAscii, isUtf8 } from 'node:buffer';
import { NUMERAL } from '../cql/codecs/numerals.js';
import { formatScalar, isScalarKind, parseScalar } from '../cql/scalars.js';
import type { CqlType, ScalarKind } from '../cql/types.js';
import { misfit, ValueError } from '../cql/value-error.js';
import { isWritetime } from './expression.js';
import { formatWritetime, instantCast } from './instants.js';
import { isZero, numberCast, type Unary } from './numbers.js';
import {
  isInstant,
  isNumber,
  isText,
  NAME_THE_UNIT,
  sameType,
  TEXT,
  VARINT,
} from './type-rules.js';

const unchanged: Unary = (cell) => cell;

/** Converts cells, refusing those that do not fit. Undefined where no value could be converted. */
export function castBetween(from: CqlType, to: CqlType): Unary | undefined {
  if (sameType(from, to)) return unchanged;
  if (isText(from) && isText(to)) return to.kind === 'ascii' ? requireAscii : unchanged;
  if (from.kind === 'timeuuid' && to.kind === 'uuid') return unchanged;
  const cast = valueCast(from, to);
  return cast && ((cell) => (cell.length === 0 ? cell : cast(cell)));
}

/** What `CAST` does: all that `castBetween` does unasked, and text and booleans too. */
export function conversionBetween(from: CqlType, to: CqlType): Unary | undefined {
  const implicit = castBetween(from, to);
  if (implicit || !isScalarKind(from.kind) || !isScalarKind(to.kind)) return implicit;
  if (isText(to)) {
    const [write, narrow] = [textWriter(from), castBetween(TEXT, to)!];
    return (cell) => narrow(write(cell));
  }
  if (isText(from)) return textReader(to.kind);
  if (to.kind === 'boolean' && isNumber(from)) {
    return (cell) => Buffer.of(isZero(from, cell) ? 0 : 1);
  }
  if (from.kind !== 'boolean' || !isNumber(to)) return undefined;
  const cast = numberCast(VARINT, to);
  return (cell) => cast(Buffer.of(cell[0] === 0 ? 0 : 1));
}

function textWriter(from: CqlType): Unary {
  if (from.kind === 'blob') return requireUtf8;
  if (isWritetime(from)) return (cell) => Buffer.from(formatWritetime(cell));
  return (cell) => Buffer.from(formatScalar(from.kind as ScalarKind, cell));
}

function textReader(kind: ScalarKind): Unary {
  if (kind === 'blob') return unchanged;
  return (cell) => {
    const text = cell.toString().trim();
    if (kind === 'timestamp' && NUMERAL.test(text)) throw misfit(text, kind, NAME_THE_UNIT);
    return parseScalar(kind, text);
  };
}

function requireUtf8(cell: Buffer): Buffer {
  if (isUtf8(cell)) return cell;
  throw new ValueError('the blob is not text in UTF-8');
}

function valueCast(from: CqlType, to: CqlType): Unary | undefined {
  if (isNumber(from) && isNumber(to)) return numberCast(from, to);
  if (to.kind !== 'timeuuid') {
    return isInstant(from) && isInstant(to) ? instantCast(from, to) : undefined;
  }
  if (from.kind !== 'uuid') return undefined;
  return (cell) => parseScalar('timeuuid', formatScalar('uuid', cell));
}

function requireAscii(cell: Buffer): Buffer {
  if (isAscii(cell)) return cell;
  throw new ValueError('the text has characters that an ascii column cannot hold');
}

import { isAscii } from 'node:buffer';
import { formatScalar, parseScalar } from '../cql/scalars.js';
import type { CqlType } from '../cql/types.js';
import { ValueError } from '../cql/value-error.js';
import { instantCast } from './instants.js';
import { numberCast, type Unary } from './numbers.js';
import { isInstant, isNumber, isText, sameType } from './type-rules.js';

const unchanged: Unary = (cell) => cell;

/** Converts cells, refusing those that do not fit. Undefined where no value could be converted. */
export function castBetween(from: CqlType, to: CqlType): Unary | undefined {
  if (sameType(from, to)) return unchanged;
  if (isText(from) && isText(to)) return to.kind === 'ascii' ? requireAscii : unchanged;
  if (from.kind === 'timeuuid' && to.kind === 'uuid') return unchanged;
  const cast = valueCast(from, to);
  return cast && ((cell) => (cell.length === 0 ? cell : cast(cell)));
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

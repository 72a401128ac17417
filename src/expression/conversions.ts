import { isScalarKind, SCALARS } from '../cql/scalars.js';
import type { CqlType, ScalarKind } from '../cql/types.js';
import { shown, type Binder, type SourcePosition } from './binder.js';
import { conversionBetween } from './casts.js';
import { getType, type Expression } from './expression.js';
import { coerce, constant, inferType } from './literals.js';
import type { SyntaxOf } from './syntax.js';
import * as types from './type-rules.js';

/** Spark's names for CQL's types. */
const SYNONYMS = new Map<string, ScalarKind>([
  ['string', 'text'],
  ['varchar', 'text'],
  ['binary', 'blob'],
  ['byte', 'tinyint'],
  ['short', 'smallint'],
  ['integer', 'int'],
  ['long', 'bigint'],
]);

/** `CAST` and `TRY_CAST`. */
export function bindConversion(binder: Binder, syntax: SyntaxOf<'convert'>): Expression {
  binder.needVersion(2);
  const type = findType(binder, syntax.type);
  const bound = binder.bind(syntax.operand);
  if (bound.kind === 'literal' && bound.json === null) return constant(type, null);
  return convert(binder, syntax, inferType(binder, bound), type, syntax.orNull);
}

export function bindAsText(binder: Binder, position: SourcePosition, operand: Expression) {
  return types.isText(getType(operand))
    ? coerce(binder, position, operand, types.TEXT)
    : convert(binder, position, operand, types.TEXT, false);
}

function convert(
  binder: Binder,
  position: SourcePosition,
  operand: Expression,
  type: CqlType,
  orNull: boolean,
): Expression {
  const from = getType(operand);
  if (conversionBetween(from, type)) {
    return binder.fold(position, { kind: 'convert', type, operand, orNull });
  }
  const problem = `${types.describe(from)} cannot be cast to ${types.describe(type)}`;
  throw binder.error(position, problem + types.adviseOnUnits(from, type));
}

function findType(binder: Binder, name: SyntaxOf<'name'>): CqlType {
  const lower = name.name.toLowerCase();
  const kind = SYNONYMS.get(lower) ?? lower;
  if (isScalarKind(kind) && kind !== 'counter') return { kind };
  const known = Object.keys(SCALARS).filter((kind) => kind !== 'counter');
  throw binder.error(name, `CAST has no type ${shown(name.name)}; there are ${known.join(', ')}`);
}

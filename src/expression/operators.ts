import type { CqlType } from '../cql/types.js';
import { typeOf, type Arithmetic, type Expression } from './expression.js';
import { constant, fits, natural, numberText, numberType, settle } from './literals.js';
import { isUntyped, type Operand, type Place, type Scope } from './scope.js';
import type { SyntaxOf } from './syntax.js';
import * as types from './type-rules.js';

export function bindBinary(scope: Scope, syntax: SyntaxOf<'binary'>): Expression {
  const [left, right] = [scope.bind(syntax.left), scope.bind(syntax.right)];
  if (syntax.operator === '||') return concat(scope, syntax, [left, right]);
  return arithmetic(scope, syntax, syntax.operator, left, right);
}

export function bindNegation(scope: Scope, { at, operand }: SyntaxOf<'negate'>): Expression {
  return arithmetic(scope, { at }, '*', scope.bind(operand), { kind: 'literal', at, json: -1 });
}

function concat(scope: Scope, place: Place, sides: Operand[]): Expression {
  const blob = sides.map(knownType).find((type) => type?.kind === 'blob');
  const type = blob ?? types.TEXT;
  const operands = sides.map((side) => settle(scope, place, side, type));
  return scope.fold(place, { kind: 'concat', type, operands });
}

function knownType(operand: Operand): CqlType | undefined {
  return isUntyped(operand) ? undefined : typeOf(operand);
}

function arithmetic(
  scope: Scope,
  place: Place,
  operator: Arithmetic,
  a: Operand,
  b: Operand,
): Expression {
  const node = (type: CqlType, left: Expression, right: Expression) =>
    scope.fold(place, { kind: 'arithmetic', type, operator, left, right });
  const as = (operand: Operand, type: CqlType) => settle(scope, place, operand, type);
  const adds = operator === '+' || operator === '-';

  const collection = knownType(a) ?? knownType(b);
  if (adds && collection && types.isCollection(collection)) {
    const takesKeys = operator === '-' && collection.kind === 'map';
    const other = takesKeys
      ? { kind: 'set' as const, element: collection.key, frozen: true }
      : collection;
    return node(collection, as(a, collection), as(b, other));
  }

  const left = typed(scope, a, knownType(b), adds);
  const right = typed(scope, b, typeOf(left), adds);
  const [x, y] = [typeOf(left), typeOf(right)];
  if (types.isNumber(x) && types.isNumber(y)) {
    const type = numberResult(operator, left, right);
    return types.isFloating(type)
      ? node(type, as(left, type), as(right, type))
      : node(type, left, right);
  }
  const shift = (instant: Expression, duration: Expression) => {
    const type = typeOf(instant).kind === 'timeuuid' ? types.TIMESTAMP : typeOf(instant);
    // Tried on one instant now, so that `day + 12h` is refused before it meets a row.
    if (duration.kind === 'constant')
      node(type, as(constant(types.TIMESTAMP, Buffer.alloc(8)), type), duration);
    return node(type, as(instant, type), duration);
  };
  if (y.kind === 'duration') {
    if (adds && types.isInstant(x)) return shift(left, right);
    if (adds && x.kind === 'duration') return node(y, left, right);
    if (operator === '*' && types.isInteger(x)) return node(y, right, left);
  } else if (x.kind === 'duration') {
    if (operator === '+' && types.isInstant(y)) return shift(right, left);
    if (operator === '*' && types.isInteger(y)) return node(x, left, right);
  }
  const sides = `${types.describe(x)} and ${types.describe(y)}`;
  throw scope.error(place, `${operator} does not apply to ${sides}${advice(x, y)}`);
}

function advice(x: CqlType, y: CqlType): string {
  if ([x, y].some(types.isInstant)) {
    return '; add or subtract a duration, as in now() - 90d';
  }
  return [x, y].every(types.isText) ? '; || joins text' : '';
}

/** Gives a literal the type that makes sense beside the other operand. */
function typed(scope: Scope, operand: Operand, other: CqlType | undefined, adds: boolean) {
  if (operand.kind !== 'literal') return natural(scope, operand);
  const { json } = operand;
  const text = typeof json === 'string' ? json : numberText(json);
  const number = text === undefined ? types.VARINT : numberType(text);
  let candidates = [number];
  if (other && types.isFloating(other)) candidates = [other];
  else if (adds && other?.kind === 'duration') candidates = [types.TIMESTAMP, types.DURATION];
  else if (adds && other && types.isInstant(other) && numberText(json) === undefined) {
    candidates = [types.DURATION];
  } else if (!other || (!adds && types.isInteger(other))) candidates = [number, types.DURATION];
  const type = candidates.find((candidate) => fits(candidate, json));
  if (type) return settle(scope, operand, operand, type);
  const isExpected = other && !types.isText(other);
  return isExpected ? settle(scope, operand, operand, candidates[0]!) : natural(scope, operand);
}

/** Exact operands give an exact result of any size. A constant leaves a float a float. */
function numberResult(operator: Arithmetic, left: Expression, right: Expression): CqlType {
  const sides = [left, right];
  const floating = sides.filter((side) => types.isFloating(typeOf(side)));
  if (floating.length === 0) {
    const isWhole = operator !== '/' && sides.map(typeOf).every(types.isInteger);
    return isWhole ? types.VARINT : types.DECIMAL;
  }
  const staysFloat = (side: Expression) =>
    typeOf(side).kind === 'float' || (side.kind === 'constant' && !floating.includes(side));
  return sides.every(staysFloat) ? { kind: 'float' } : types.DOUBLE;
}

import { itemType } from './collections.js';
import { bindComparison, bindIn } from './comparisons.js';
import { INT, typeOf, type Expression } from './expression.js';
import { bindCall } from './functions.js';
import { compileLike } from './like.js';
import * as literals from './literals.js';
import { junction, not, truth } from './logic.js';
import { bindBinary, bindNegation } from './operators.js';
import type { Operand, Scope } from './scope.js';
import type { Syntax, SyntaxOf } from './syntax.js';
import { describe, isCollection, TEXT } from './type-rules.js';

/** Gives one node of syntax its meaning. Its children go through `scope.bind`, for the limits. */
export function bindSyntax(scope: Scope, syntax: Syntax): Operand {
  switch (syntax.kind) {
    case 'literal': {
      const { json } = syntax;
      const text = typeof json === 'string' ? json : literals.numberText(json);
      scope.chargeText(syntax, text?.length ?? 0);
      return syntax;
    }
    case 'list':
    case 'set':
    case 'map':
    case 'tuple':
      return syntax;
    case 'scalar':
      return literals.bindScalar(scope, syntax);
    case 'parameter':
      return scope.parameter(syntax);
    case 'name':
      return { kind: 'column', column: scope.column(syntax) };
    case 'and':
    case 'or': {
      const operands = syntax.operands.map((operand) => bindCondition(scope, operand));
      return junction(syntax.kind, operands);
    }
    case 'not':
      return not(bindCondition(scope, syntax.operand));
    case 'isNull':
      return bindIsNull(scope, syntax);
    case 'compare':
      return bindComparison(scope, syntax);
    case 'between': {
      const { at, operand, low, high } = syntax;
      return junction('and', [
        bindComparison(scope, { kind: 'compare', at, operator: '>=', operand, right: low }),
        bindComparison(scope, { kind: 'compare', at, operator: '<=', operand, right: high }),
      ]);
    }
    case 'in':
      return bindIn(scope, syntax);
    case 'like':
      return bindLike(scope, syntax);
    case 'contains':
      return bindContains(scope, syntax);
    case 'binary':
      return bindBinary(scope, syntax);
    case 'negate':
      return bindNegation(scope, syntax);
    case 'call':
      return bindCall(scope, syntax);
    case 'element':
      return bindElement(scope, syntax);
    case 'field':
      return bindField(scope, syntax);
  }
}

export function bindCondition(scope: Scope, syntax: Syntax): Expression {
  const operand = scope.bind(syntax);
  if (operand.kind === 'literal' && operand.json === null) return truth(null);
  const condition = literals.natural(scope, operand);
  const type = typeOf(condition);
  if (type.kind === 'boolean') return condition;
  throw scope.error(syntax, `expected a condition such as a = 1, but this is ${describe(type)}`);
}

function bindIsNull(scope: Scope, syntax: SyntaxOf<'isNull'>): Expression {
  const bound = scope.bind(syntax.operand);
  if (bound.kind === 'literal') return truth(bound.json === null);
  return scope.fold(syntax, { kind: 'isNull', operand: literals.natural(scope, bound) });
}

function bindLike(scope: Scope, syntax: SyntaxOf<'like'>): Expression {
  const operand = literals.bindAs(scope, syntax.operand, TEXT);
  const pattern = literals.bindAs(scope, syntax.pattern, TEXT);
  if (pattern.kind === 'constant') {
    const { value } = pattern;
    if (value === null) return truth(null);
    scope.attempt(syntax.pattern, () => compileLike(value));
  }
  return scope.fold(syntax, { kind: 'like', operand, pattern });
}

function bindContains(scope: Scope, syntax: SyntaxOf<'contains'>): Expression {
  const { of } = syntax;
  const operand = literals.bindNatural(scope, syntax.operand);
  const type = typeOf(operand);
  if (!isCollection(type) || (of === 'key' && type.kind !== 'map')) {
    const rule = of === 'key' ? 'CONTAINS KEY takes a map' : 'CONTAINS takes a list, set or map';
    const hint = type.kind === 'text' ? "; search text with LIKE '%word%'" : '';
    throw scope.error(syntax, `${rule}, not ${describe(type)}${hint}`);
  }
  const item = literals.bindAs(scope, syntax.item, itemType(type, of));
  if (item.kind === 'constant' && item.value === null) return truth(null);
  return scope.fold(syntax, { kind: 'contains', operand, of, item });
}

function bindElement(scope: Scope, syntax: SyntaxOf<'element'>): Expression {
  const operand = literals.bindNatural(scope, syntax.operand);
  const type = typeOf(operand);
  if (type.kind === 'map') {
    const key = literals.bindAs(scope, syntax.key, type.key);
    return scope.fold(syntax, { kind: 'element', type: type.value, operand, key });
  }
  if (type.kind !== 'list' && type.kind !== 'vector' && type.kind !== 'tuple') {
    throw scope.error(syntax, `[ ] takes a map, list, vector or tuple, not ${describe(type)}`);
  }
  const key = literals.bindAs(scope, syntax.key, INT);
  const index = key.kind === 'constant' ? key.value?.readInt32BE(0) : undefined;
  if (index !== undefined && index < 0) throw scope.error(syntax, 'positions count from 0');
  if (type.kind !== 'tuple') {
    return scope.fold(syntax, { kind: 'element', type: type.element, operand, key });
  }
  if (index === undefined || index >= type.items.length) {
    throw scope.error(syntax, `expected a fixed position from 0 to ${type.items.length - 1}`);
  }
  return scope.fold(syntax, { kind: 'field', type: type.items[index]!, operand, index });
}

function bindField(scope: Scope, syntax: SyntaxOf<'field'>): Expression {
  const operand = literals.bindNatural(scope, syntax.operand);
  const type = typeOf(operand);
  if (type.kind !== 'udt') {
    const hint = type.kind === 'map' ? "; read a map with m['key']" : '';
    throw scope.error(syntax, `${describe(type)} has no fields${hint}`);
  }
  const index = literals.fieldIndex(scope, type, syntax.field);
  return scope.fold(syntax, { kind: 'field', type: type.fields[index]!.type, operand, index });
}

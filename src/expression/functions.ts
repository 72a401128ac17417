import { nearestName } from '../cql/names.js';
import { isKey } from '../cql/table.js';
import type { CqlType } from '../cql/types.js';
import { INT, typeOf, type Expression, type FunctionName } from './expression.js';
import { bindAs, bindNatural, constant, natural, settle } from './literals.js';
import { writeInteger } from './numbers.js';
import { isUntyped, shown, type Operand, type Scope } from './scope.js';
import type { SyntaxOf } from './syntax.js';
import * as types from './type-rules.js';

type Call = SyntaxOf<'call'>;
type Binder = (scope: Scope, call: Call) => Expression;

const FUNCTIONS = new Map<string, readonly [least: number, most: number, bind: Binder]>([
  ['now', [0, 0, now]],
  ['lower', [1, 1, onText('lower')]],
  ['upper', [1, 1, onText('upper')]],
  ['trim', [1, 1, onText('trim')]],
  ['length', [1, 1, length]],
  ['coalesce', [1, Infinity, coalesce]],
  ['round', [1, 2, rounding('round')]],
  ['floor', [1, 2, rounding('floor')]],
  ['ttl', [1, 1, metadata('ttl')]],
  ['writetime', [1, 1, metadata('writetime')]],
]);

export function bindCall(scope: Scope, call: Call): Expression {
  const name = call.name.toLowerCase();
  const entry = FUNCTIONS.get(name);
  if (!entry) {
    const names = [...FUNCTIONS.keys()];
    const nearest = nearestName(names, name);
    const hint = nearest ? `did you mean ${nearest}?` : `there are ${names.join(', ')}`;
    throw scope.error(call, `there is no function ${shown(call.name)}; ${hint}`);
  }
  const [least, most, bind] = entry;
  const count = call.operands.length;
  if (count >= least && count <= most) return bind(scope, call);
  const range = most === least ? least : `${least} or ${most === Infinity ? 'more' : most}`;
  throw scope.error(
    call,
    `${name}() takes ${range} argument${most === 1 ? '' : 's'}, not ${count}`,
  );
}

function now(scope: Scope): Expression {
  return constant(types.TIMESTAMP, writeInteger(types.TIMESTAMP, BigInt(scope.context.now)));
}

function onText(name: FunctionName): Binder {
  return (scope, call) => {
    const operands = [bindAs(scope, call.operands[0]!, types.TEXT)];
    return scope.fold(call, { kind: 'call', type: types.TEXT, name, operands });
  };
}

function length(scope: Scope, call: Call): Expression {
  const operand = bindNatural(scope, call.operands[0]!);
  const type = typeOf(operand);
  if (!types.isText(type) && !types.isCollection(type) && type.kind !== 'blob') {
    const found = types.describe(type);
    throw scope.error(call, `length() takes text, a blob or a collection, not ${found}`);
  }
  return scope.fold(call, { kind: 'call', type: INT, name: 'length', operands: [operand] });
}

function rounding(name: 'round' | 'floor'): Binder {
  return (scope, call) => {
    const [value, places = { kind: 'literal', at: call.at, json: 0 } as const] = call.operands;
    const bound = scope.bind(value!);
    const operand = isUntyped(bound) ? settle(scope, call, bound, types.DECIMAL) : bound;
    const from = typeOf(operand);
    if (!types.isNumber(from)) {
      throw scope.error(call, `${name}() takes a number, not ${types.describe(from)}`);
    }
    const type = types.isFloating(from) ? from : types.DECIMAL;
    const operands = [operand, bindAs(scope, places, INT)];
    return scope.fold(call, { kind: 'call', type, name, operands });
  };
}

function coalesce(scope: Scope, call: Call): Expression {
  const bound = call.operands.map((operand) => scope.bind(operand));
  const type = sharedType(scope, call, bound);
  const operands = bound.map((operand, i) => settle(scope, call.operands[i]!, operand, type));
  return scope.fold(call, { kind: 'call', type, name: 'coalesce', operands });
}

/** Columns decide the type; failing them, constants; failing those, the look of the literals. */
function sharedType(scope: Scope, call: Call, operands: readonly Operand[]): CqlType {
  const typed = operands.flatMap((operand) => (isUntyped(operand) ? [] : operand));
  const varying = typed.filter((operand) => operand.kind !== 'constant');
  const looks = () =>
    operands
      .filter((operand) => operand.kind !== 'literal' || operand.json !== null)
      .map((operand) => natural(scope, operand));
  const deciders = varying.length > 0 ? varying : typed.length > 0 ? typed : looks();
  const [first = types.TEXT, ...rest] = deciders.map(typeOf);
  return rest.reduce((a, b) => {
    const wider = types.widerType(a, b);
    if (wider) return wider;
    throw scope.error(call, `coalesce() cannot mix ${types.describe(a)} and ${types.describe(b)}`);
  }, first);
}

function metadata(kind: 'ttl' | 'writetime'): Binder {
  return (scope, call) => {
    const name = call.operands[0]!;
    if (name.kind !== 'name') throw scope.error(name, `${kind}() takes the name of a column`);
    const column = scope.column(name);
    if (!isKey(column) && column.type.kind !== 'counter') return { kind, column };
    const what = isKey(column) ? 'a key column' : 'a counter';
    throw scope.error(name, `${what} has no ${kind}; name another column of the row`);
  };
}

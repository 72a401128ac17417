import { nearestName } from '../cql/names.js';
import { isKey } from '../cql/table.js';
import type { CqlType } from '../cql/types.js';
import { INT, getType, type Expression, type FunctionName } from './expression.js';
import { bindAs, bindInferred, constant, inferType, coerce } from './literals.js';
import { writeInteger } from './numbers.js';
import { isUntyped, shown, type Operand, type Binder } from './binder.js';
import type { SyntaxOf } from './syntax.js';
import * as types from './type-rules.js';

type Call = SyntaxOf<'call'>;
type BindFunction = (binder: Binder, call: Call) => Expression;

const FUNCTIONS = new Map<string, readonly [least: number, most: number, bind: BindFunction]>([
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

export function bindCall(binder: Binder, call: Call): Expression {
  const name = call.name.toLowerCase();
  const entry = FUNCTIONS.get(name);
  if (!entry) {
    const names = [...FUNCTIONS.keys()];
    const nearest = nearestName(names, name);
    const hint = nearest ? `did you mean ${nearest}?` : `there are ${names.join(', ')}`;
    throw binder.error(call, `there is no function ${shown(call.name)}; ${hint}`);
  }
  const [least, most, bind] = entry;
  const count = call.operands.length;
  if (count >= least && count <= most) return bind(binder, call);
  const range = most === least ? least : `${least} or ${most === Infinity ? 'more' : most}`;
  throw binder.error(
    call,
    `${name}() takes ${range} argument${most === 1 ? '' : 's'}, not ${count}`,
  );
}

function now(binder: Binder): Expression {
  return constant(types.TIMESTAMP, writeInteger(types.TIMESTAMP, BigInt(binder.context.now)));
}

function onText(name: FunctionName): BindFunction {
  return (binder, call) => {
    const operands = [bindAs(binder, call.operands[0]!, types.TEXT)];
    return binder.fold(call, { kind: 'call', type: types.TEXT, name, operands });
  };
}

function length(binder: Binder, call: Call): Expression {
  const operand = bindInferred(binder, call.operands[0]!);
  const type = getType(operand);
  if (!types.isText(type) && !types.isCollection(type) && type.kind !== 'blob') {
    const found = types.describe(type);
    throw binder.error(call, `length() takes text, a blob or a collection, not ${found}`);
  }
  return binder.fold(call, { kind: 'call', type: INT, name: 'length', operands: [operand] });
}

function rounding(name: 'round' | 'floor'): BindFunction {
  return (binder, call) => {
    const [value, places = { kind: 'literal', at: call.at, json: 0 } as const] = call.operands;
    const bound = binder.bind(value!);
    const operand = isUntyped(bound) ? coerce(binder, call, bound, types.DECIMAL) : bound;
    const from = getType(operand);
    if (!types.isNumber(from)) {
      throw binder.error(call, `${name}() takes a number, not ${types.describe(from)}`);
    }
    const type = types.isFloating(from) ? from : types.DECIMAL;
    const operands = [operand, bindAs(binder, places, INT)];
    return binder.fold(call, { kind: 'call', type, name, operands });
  };
}

function coalesce(binder: Binder, call: Call): Expression {
  const bound = call.operands.map((operand) => binder.bind(operand));
  const type = sharedType(binder, call, bound);
  const operands = bound.map((operand, i) => coerce(binder, call.operands[i]!, operand, type));
  return binder.fold(call, { kind: 'call', type, name: 'coalesce', operands });
}

/** Columns decide the type; failing them, constants; failing those, the look of the literals. */
function sharedType(binder: Binder, call: Call, operands: readonly Operand[]): CqlType {
  const typed = operands.flatMap((operand) => (isUntyped(operand) ? [] : operand));
  const varying = typed.filter((operand) => operand.kind !== 'constant');
  const looks = () =>
    operands
      .filter((operand) => operand.kind !== 'literal' || operand.json !== null)
      .map((operand) => inferType(binder, operand));
  const deciders = varying.length > 0 ? varying : typed.length > 0 ? typed : looks();
  const [first = types.TEXT, ...rest] = deciders.map(getType);
  return rest.reduce((a, b) => {
    const wider = types.widerType(a, b);
    if (wider) return wider;
    throw binder.error(call, `coalesce() cannot mix ${types.describe(a)} and ${types.describe(b)}`);
  }, first);
}

function metadata(kind: 'ttl' | 'writetime'): BindFunction {
  return (binder, call) => {
    const name = call.operands[0]!;
    if (name.kind !== 'name') throw binder.error(name, `${kind}() takes the name of a column`);
    const column = binder.column(name);
    if (!isKey(column) && column.type.kind !== 'counter') return { kind, column };
    const what = isKey(column) ? 'a key column' : 'a counter';
    throw binder.error(name, `${what} has no ${kind}; name another column of the row`);
  };
}

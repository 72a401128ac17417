import type { CqlType } from '../cql/types.js';
import { isUntyped, type Binder, type Operand, type SourcePosition } from './binder.js';
import { getType, type Choice, type Expression } from './expression.js';
import { bindAs, bindCondition, coerce, inferType } from './literals.js';
import type { Syntax, SyntaxOf } from './syntax.js';
import * as types from './type-rules.js';

// The forms that give one of several values, which must therefore share a type.

export function bindChoice(name: Choice) {
  return (binder: Binder, call: SyntaxOf<'call'>): Expression => {
    const operands = bindAlike(binder, call, `${name}()`, call.operands);
    const type = getType(operands[0]!);
    if (name !== 'coalesce' && !types.hasOrder(type)) {
      throw binder.error(call, `${name}() cannot take durations, which have no order`);
    }
    return binder.fold(call, { kind: 'choice', type, name, operands });
  };
}

export function bindNullIf(binder: Binder, { at, operands }: SyntaxOf<'call'>): Expression {
  const [operand, right] = operands as [Syntax, Syntax];
  const when: Syntax = { kind: 'compare', at, operator: '=', operand, right };
  const branches = [{ when, then: { kind: 'literal', at, json: null } as const }];
  return bindCase(binder, { kind: 'case', at, subject: null, branches, otherwise: operand });
}

/** Where the result must have some type, as in `set`, every branch takes that type. */
export function bindCase(binder: Binder, syntax: SyntaxOf<'case'>, wanted?: CqlType): Expression {
  binder.needVersion(2);
  const { at, subject, branches, otherwise } = syntax;
  const conditions = branches.map(({ when }) =>
    bindCondition(
      binder,
      subject
        ? { kind: 'compare', at: when.at, operator: '=', operand: subject, right: when }
        : when,
    ),
  );
  const written = branches.map(({ then }) => then);
  written.push(otherwise ?? { kind: 'literal', at, json: null });
  const results = wanted
    ? written.map((result) => bindAs(binder, result, wanted))
    : bindAlike(binder, syntax, 'CASE', written);
  const type = wanted ?? getType(results[0]!);
  return binder.fold(syntax, { kind: 'case', type, conditions, results });
}

function bindAlike(binder: Binder, position: SourcePosition, form: string, values: Syntax[]) {
  const bound = values.map((value) => binder.bind(value));
  const [first = types.TEXT, ...rest] = listDecidingTypes(binder, bound);
  const type = rest.reduce((a, b) => {
    const wider = types.widerType(a, b);
    if (wider) return wider;
    throw binder.error(
      position,
      `${form} cannot mix ${types.describe(a)} and ${types.describe(b)}`,
    );
  }, first);
  return bound.map((operand, i) => coerce(binder, values[i]!, operand, type));
}

/** Columns decide the type; failing them, constants; failing those, the look of the literals. */
function listDecidingTypes(binder: Binder, operands: readonly Operand[]): CqlType[] {
  const typed = operands.flatMap((operand) => (isUntyped(operand) ? [] : operand));
  const varying = typed.filter((operand) => operand.kind !== 'constant');
  const looks = () =>
    operands
      .filter((operand) => operand.kind !== 'literal' || operand.json !== null)
      .map((operand) => inferType(binder, operand));
  return (varying.length > 0 ? varying : typed.length > 0 ? typed : looks()).map(getType);
}

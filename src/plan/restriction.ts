import { partTypes } from '../cql/framing.js';
import { quote } from '../cql/names.js';
import type { Column } from '../cql/table.js';
import type { Expression } from '../expression/expression.js';

/** A condition of the one shape that CQL's WHERE takes everywhere: column, operator, value. */
export interface Restriction {
  readonly column: Column;
  readonly operator: '=' | '<' | '<=' | '>' | '>=' | 'CONTAINS' | 'CONTAINS KEY';
  readonly value: Buffer;
}

/** The server refuses longer keys, and longer values in a filter. */
export const MAX_KEY_BYTES = 65_535;

export function asRestriction(condition: Expression): Restriction | undefined {
  const restrict = (left: Expression, operator: Restriction['operator'], right: Expression) =>
    left.kind === 'column' &&
    right.kind === 'constant' &&
    right.value &&
    right.value.length <= MAX_KEY_BYTES
      ? { column: left.column, operator, value: right.value }
      : undefined;

  if (condition.kind === 'compare' && condition.operator !== '!=') {
    return restrict(condition.left, condition.operator, condition.right);
  }
  if (condition.kind === 'contains') {
    const operator = condition.of === 'key' ? 'CONTAINS KEY' : 'CONTAINS';
    return restrict(condition.operand, operator, condition.item);
  }
  return undefined;
}

export function asCondition({ column, operator, value }: Restriction): Expression {
  const { type } = column;
  const operand: Expression = { kind: 'column', column };
  if (operator !== 'CONTAINS' && operator !== 'CONTAINS KEY')
    return { kind: 'compare', operator, left: operand, right: { kind: 'constant', type, value } };
  const of = operator === 'CONTAINS' ? 'value' : 'key';
  const itemType = partTypes(type).at(of === 'value' ? -1 : 0)!;
  return { kind: 'contains', operand, of, item: { kind: 'constant', type: itemType, value } };
}

/** The server takes one equality, or one bound on each side, for a column. */
export function conflicts(a: Restriction, b: Restriction): boolean {
  if (a.column.name !== b.column.name) return false;
  return a.operator === '=' || b.operator === '=' || a.operator[0] === b.operator[0];
}

export const restrictionCql = ({ column, operator }: Pick<Restriction, 'column' | 'operator'>) =>
  `${quote(column.name)} ${operator} ?`;

export const keyCql = (key: readonly Column[]): string[] =>
  key.map((column) => restrictionCql({ column, operator: '=' }));

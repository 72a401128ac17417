import type { Cell } from '../cql/types.js';
import { truthCell, readBoolean } from './evaluate.js';
import { BOOLEAN, type Comparison, type Expression } from './expression.js';

// Builds AND, OR and NOT in the form that the planner reads.

const OPPOSITE: Record<Comparison, Comparison> = {
  '=': '!=',
  '!=': '=',
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
};

/** Null is SQL's unknown. */
export function truth(value: boolean | null): Expression {
  return { kind: 'constant', type: BOOLEAN, value: truthCell(value) };
}

export function not(operand: Expression): Expression {
  if (operand.kind === 'not') return operand.operand;
  if (operand.kind === 'compare') return { ...operand, operator: OPPOSITE[operand.operator] };
  if (operand.kind !== 'constant') return { kind: 'not', operand };
  const value = readBoolean(operand.value);
  return truth(value === null ? null : !value);
}

export function junction(kind: 'and' | 'or', parts: readonly Expression[]): Expression {
  const decisive = kind === 'or';
  let operands: Expression[] = [];
  let unknown = false;
  for (const part of parts.flatMap((part) => (part.kind === kind ? part.operands : part))) {
    if (part.kind !== 'constant') operands.push(part);
    else if (readBoolean(part.value) === decisive) return truth(decisive);
    else if (readBoolean(part.value) === null) unknown = true;
  }
  if (kind === 'or') operands = mergeEqualities(operands);
  if (unknown) operands.push(truth(null));
  return operands.length > 1 ? { kind, operands } : (operands[0] ?? truth(!decisive));
}

/** `a = 1 OR a = 2` becomes `a IN (1, 2)`, in the place of the first. */
function mergeEqualities(operands: readonly Expression[]): Expression[] {
  const merged: Expression[] = [];
  const lists = new Map<string, { index: number; values: Cell[] }>();
  for (const node of operands) {
    const equality = asEquality(node);
    if (equality?.operand.kind !== 'column') {
      merged.push(node);
      continue;
    }
    const { operand, values } = equality;
    const list = lists.get(operand.column.name);
    if (list) {
      for (const value of values) list.values.push(value);
      merged[list.index] = { kind: 'in', operand, values: list.values };
    } else {
      lists.set(operand.column.name, { index: merged.push(node) - 1, values: [...values] });
    }
  }
  return merged;
}

function asEquality(node: Expression): { operand: Expression; values: readonly Cell[] } | null {
  if (node.kind === 'in') return node;
  if (node.kind !== 'compare' || node.operator !== '=') return null;
  return node.right.kind === 'constant' ? { operand: node.left, values: [node.right.value] } : null;
}

/** Outside any NOT, a filter treats unknown as false, which leaves less for the planner to read. */
export function withoutUnknown(filter: Expression): Expression {
  if (filter.kind === 'constant') return truth(readBoolean(filter.value) === true);
  if (filter.kind !== 'and' && filter.kind !== 'or') return filter;
  return junction(filter.kind, filter.operands.map(withoutUnknown));
}

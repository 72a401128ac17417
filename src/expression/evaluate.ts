import { joinBytes } from '../cql/bytes.js';
import { comparator } from '../cql/compare.js';
import { joinCell } from '../cql/composites.js';
import { isMultiCell, type Cell, type CqlType } from '../cql/types.js';
import { durationOperation, instantShift } from './instants.js';
import { castBetween } from './casts.js';
import * as collections from './collections.js';
import { INT, getType } from './expression.js';
import type { Assignment, Comparison, Expression, Read } from './expression.js';
import { compileLike, countCharacters } from './like.js';
import { numberOperation, readInteger, rounding, writeInteger, type Binary } from './numbers.js';
import { isCollection, isInstant, isText, type Collection } from './type-rules.js';

type Row = readonly Cell[];
type FindSlot = (read: Read) => number;
type Value = (row: Row) => Cell;
/** Null is SQL's unknown. */
type Test = (row: Row) => boolean | null;
type Node<Kind extends Expression['kind']> = Expression & { kind: Kind };

const TRUE = Buffer.of(1);
const FALSE = Buffer.of(0);
const SPACE = 0x20;

const HOLDS: Record<Comparison, (order: number) => boolean> = {
  '=': (order) => order === 0,
  '!=': (order) => order !== 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** A row matches only when the filter is true. Throws ValueError on what a row's data causes. */
export function compileFilter(filter: Expression, findSlot: FindSlot): (row: Row) => boolean {
  const test = compileTest(filter, findSlot);
  return (row) => test(row) === true;
}

/** Gives the column's new cell, as it will read back. Throws ValueError if it does not fit. */
export function compileAssignment({ column, value }: Assignment, findSlot: FindSlot): Value {
  const evaluate = compileValue(value, findSlot);
  if (!isMultiCell(column.type)) return evaluate;
  return (row) => collections.asStored(column.type, evaluate(row));
}

/** For an expression that reads nothing from a row. */
export function evaluateConstant(expression: Expression): Cell {
  return compileValue(expression, () => -1)([]);
}

export function readBoolean(cell: Cell): boolean | null {
  return cell === null || cell.length === 0 ? null : cell[0] !== 0;
}

export function truthCell(truth: boolean | null): Cell {
  return truth === null ? null : truth ? TRUE : FALSE;
}

function compileTest(node: Expression, findSlot: FindSlot): Test {
  const value = (operand: Expression) => compileValue(operand, findSlot);
  switch (node.kind) {
    case 'and':
    case 'or': {
      const tests = node.operands.map((operand) => compileTest(operand, findSlot));
      return junction(tests, node.kind === 'or');
    }
    case 'not': {
      const test = compileTest(node.operand, findSlot);
      return (row) => {
        const truth = test(row);
        return truth === null ? null : !truth;
      };
    }
    case 'isNull': {
      const operand = value(node.operand);
      return (row) => operand(row) === null;
    }
    case 'compare': {
      const [compare, holds] = [comparator(getType(node.left)), HOLDS[node.operator]];
      return both(value(node.left), value(node.right), (a, b) => holds(compare(a, b)));
    }
    case 'in':
      return one(value(node.operand), node.values.lookup);
    case 'contains': {
      const type = getType(node.operand) as Collection;
      const find = collections.finder(type, node.of);
      const holds = (a: Buffer, item: Buffer) => find(collections.splitParts(type, a), item) >= 0;
      return both(value(node.operand), value(node.item), holds);
    }
    case 'like':
      if (node.pattern.kind === 'constant' && node.pattern.value !== null) {
        return one(value(node.operand), compileLike(node.pattern.value));
      }
      return both(value(node.operand), value(node.pattern), (a, b) => compileLike(b)(a));
    default:
      return one(value(node), readBoolean);
  }
}

function compileValue(node: Expression, findSlot: FindSlot): Value {
  const value = (operand: Expression) => compileValue(operand, findSlot);
  switch (node.kind) {
    case 'constant':
      return () => node.value;
    case 'column': {
      const slot = findSlot({ column: node.column, of: 'value' });
      return (row) => row[slot] ?? null;
    }
    case 'ttl':
    case 'writetime': {
      const slot = findSlot({ column: node.column, of: node.kind });
      const answer: Value = (row) => row[slot] ?? null;
      return isMultiCell(node.column.type) ? one(answer, greatest(getType(node))) : answer;
    }
    case 'arithmetic':
      return arithmetic(node, value(node.left), value(node.right));
    case 'concat':
      return node.operands.map(value).reduce((a, b) => both(a, b, joinBytes));
    case 'call':
      return call(node, node.operands.map(value));
    case 'element':
      return both(value(node.operand), value(node.key), element(getType(node.operand)));
    case 'field': {
      const type = getType(node.operand);
      return one(
        value(node.operand),
        (cell) => collections.splitParts(type, cell)[node.index] ?? null,
      );
    }
    case 'composite': {
      const parts = node.operands.map(value);
      const partsFor = (row: Row) => parts.map((part) => part(row));
      return (row) => joinCell(node.type, partsFor(row));
    }
    case 'cast':
      return one(value(node.operand), castBetween(getType(node.operand), node.type)!);
    default: {
      const test = compileTest(node, findSlot);
      return (row) => truthCell(test(row));
    }
  }
}

/** Null in, null out. */
function one<T>(operand: Value, apply: (cell: Buffer) => T): (row: Row) => T | null {
  return (row) => {
    const cell = operand(row);
    return cell === null ? null : apply(cell);
  };
}

function both<T>(left: Value, right: Value, apply: (a: Buffer, b: Buffer) => T) {
  return (row: Row): T | null => {
    const a = left(row);
    if (a === null) return null;
    const b = right(row);
    return b === null ? null : apply(a, b);
  };
}

/** An empty number or instant has no value to compute with. */
function computed(left: Value, right: Value, apply: Binary): Value {
  return both(left, right, (a, b) => (a.length === 0 || b.length === 0 ? null : apply(a, b)));
}

/** Stops at the first decisive operand, so that `b != 0 AND a / b > 1` is safe. */
function junction(tests: readonly Test[], decisive: boolean): Test {
  return (row) => {
    let result: boolean | null = !decisive;
    for (const test of tests) {
      const truth = test(row);
      if (truth === decisive) return decisive;
      if (truth === null) result = null;
    }
    return result;
  };
}

/** For an unfrozen column the server answers with a list: one entry, or a null, for each part. */
function greatest(element: CqlType): (list: Buffer) => Cell {
  const type: CqlType = { kind: 'list', element, frozen: true };
  const compare = comparator(element);
  return (list) =>
    collections
      .splitParts(type, list)
      .reduce((best, cell) => (cell && (!best || compare(cell, best) > 0) ? cell : best), null);
}

function arithmetic(node: Node<'arithmetic'>, left: Value, right: Value): Value {
  const { type, operator } = node;
  const [leftType, rightType] = [getType(node.left), getType(node.right)];
  if (isCollection(type)) {
    const apply =
      operator === '+' ? collections.union(type) : collections.difference(type, rightType);
    return (row) => apply(left(row), right(row));
  }
  if (isInstant(type))
    return computed(left, right, instantShift(type, operator === '+' ? 1n : -1n));
  if (type.kind === 'duration') return computed(left, right, durationOperation(operator));
  return computed(left, right, numberOperation(operator, type, leftType, rightType));
}

function element(type: CqlType): (cell: Buffer, key: Buffer) => Cell {
  if (type.kind !== 'map') {
    return (cell, index) =>
      index.length === 0
        ? null
        : (collections.splitParts(type, cell)[Number(readInteger(index))] ?? null);
  }
  const find = collections.finder(type, 'key');
  return (cell, key) => {
    const parts = collections.splitParts(type, cell);
    const at = find(parts, key);
    return at < 0 ? null : parts[at + 1]!;
  };
}

function call(node: Node<'call'>, operands: Value[]): Value {
  const first = operands[0]!;
  const type = getType(node.operands[0]!);
  switch (node.name) {
    case 'lower':
      return one(first, (cell) => Buffer.from(cell.toString().toLowerCase()));
    case 'upper':
      return one(first, (cell) => Buffer.from(cell.toString().toUpperCase()));
    case 'trim':
      return one(first, trim);
    case 'length': {
      const other = isCollection(type) ? collections.countElements : (cell: Buffer) => cell.length;
      const length = isText(type) ? countCharacters : other;
      return one(first, (cell) => writeInteger(INT, BigInt(length(cell))));
    }
    case 'round':
    case 'floor':
      return computed(first, operands[1]!, rounding(node.name, type));
    case 'coalesce':
      return (row) => {
        let cell: Cell = null;
        for (let i = 0; i < operands.length && cell === null; i++) cell = operands[i]!(row);
        return cell;
      };
  }
}

function trim(text: Buffer): Buffer {
  let start = 0;
  let end = text.length;
  while (text[start] === SPACE) start++;
  while (end > start && text[end - 1] === SPACE) end--;
  return text.subarray(start, end);
}

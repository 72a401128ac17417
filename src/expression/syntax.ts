import { fieldError, type ErrorCode, type RingsweepError } from '../contract/errors.js';
import { JsonNumber, type Json } from '../contract/json.js';
import type { ScalarKind } from '../cql/types.js';
import type { Arithmetic, Comparison } from './expression.js';
import { parse, SyntaxError as ParseError } from './generated/parser.js';
import { MAX_LENGTH, MAX_NESTING } from './limits.js';

/** An expression as written, before the schema gives it meaning. `at` is an offset in the text. */
export type Syntax = { at: number } & (
  | { kind: 'literal'; json: Json; parameter?: string }
  | { kind: 'scalar'; type: ScalarKind; text: string }
  | { kind: 'parameter'; name: string }
  | { kind: 'name'; name: string; quote: '' | '"' | '`' }
  // A map's items are key, value, key, ...
  | { kind: 'list' | 'set' | 'map' | 'tuple'; items: Syntax[] }
  | { kind: 'and' | 'or'; operands: Syntax[] }
  | { kind: 'not'; operand: Syntax }
  | { kind: 'negate'; operand: Syntax }
  | { kind: 'isNull'; operand: Syntax }
  | { kind: 'compare'; operator: Comparison; operand: Syntax; right: Syntax }
  | { kind: 'in'; operand: Syntax; list: Syntax }
  | { kind: 'between'; operand: Syntax; low: Syntax; high: Syntax }
  | { kind: 'like'; operand: Syntax; pattern: Syntax }
  | { kind: 'contains'; operand: Syntax; of: 'value' | 'key'; item: Syntax }
  | { kind: 'binary'; operator: Arithmetic | '||'; left: Syntax; right: Syntax }
  | { kind: 'call'; name: string; operands: Syntax[] }
  | { kind: 'element'; operand: Syntax; key: Syntax }
  | { kind: 'field'; operand: Syntax; field: Syntax & { kind: 'name' } }
);

export type SyntaxOf<Kind extends Syntax['kind']> = Syntax & { kind: Kind };

export interface AssignmentSyntax {
  target: SyntaxOf<'name'>;
  value: Syntax;
}

/** A request field that holds an expression. */
export interface Source {
  readonly path: 'where' | 'set';
  readonly text: string;
}

export const TOO_DEEP = `the expression is nested or chained more than ${MAX_NESTING} deep`;

const EXCERPT_LENGTH = 24;

export function errorAt(
  { path, text }: Source,
  at: number,
  message: string,
  code: ErrorCode = 'invalid_expression',
): RingsweepError {
  const excerpt = text.slice(at, at + EXCERPT_LENGTH).replace(/\s+/g, ' ');
  const more = at + EXCERPT_LENGTH < text.length ? '…' : '';
  const position = excerpt === '' ? 'the end' : `position ${at + 1}: ${excerpt}${more}`;
  return fieldError(code, path, `${message} (at ${position})`);
}

export function parseFilter(source: Source): Syntax {
  return parseFrom('Filter', source) as Syntax;
}

export function parseAssignments(source: Source): AssignmentSyntax[] {
  return parseFrom('Assignments', source) as AssignmentSyntax[];
}

function parseFrom(startRule: 'Filter' | 'Assignments', source: Source): unknown {
  if (source.text.length > MAX_LENGTH) {
    const advice = 'pass long lists in params, or keys in a file';
    throw fieldError('too_large', source.path, `more than ${MAX_LENGTH} characters; ${advice}`);
  }
  try {
    return parse(source.text, { startRule, maxNesting: MAX_NESTING, tooDeep: TOO_DEEP, number });
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    throw errorAt(source, error.location.start.offset, explain(error));
  }
}

/** SQL allows `.5` and `007`, which JSON does not. */
function number(text: string): JsonNumber {
  return new JsonNumber(text.replace(/^(-?)0+(?=\d)/, '$1').replace(/^-?(?=\.)/, '$&0'));
}

function explain({ expected, message }: ParseError): string {
  // The grammar's own errors carry a message and no expectations.
  if (!Array.isArray(expected)) return message;
  const names = new Set(
    expected.map((item) => {
      if (item.type === 'other') return item.description;
      if (item.type === 'literal') return `"${item.text}"`;
      return item.type === 'end' ? 'the end' : '';
    }),
  );
  if (names.has('a value')) return 'expected a value or a column';
  if (names.has('an operator')) for (const word of WORD_OPERATORS) names.delete(word);
  names.delete('');
  return `expected ${new Intl.ListFormat('en', { type: 'disjunction' }).format(names)}`;
}

const WORD_OPERATORS = ['IS', 'NOT', 'IN', 'BETWEEN', 'LIKE', 'CONTAINS'];

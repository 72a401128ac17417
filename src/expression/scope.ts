import { fieldError, type ErrorCode, type RingsweepError } from '../contract/errors.js';
import { stringifyJson, type Json } from '../contract/json.js';
import { findName, quote, suggestion } from '../cql/names.js';
import { tableName, type Column, type Table } from '../cql/table.js';
import { shorten, ValueError } from '../cql/value-error.js';
import { evaluateConstant } from './evaluate.js';
import { childrenOf, typeOf, type Expression } from './expression.js';
import { CHARACTERS_PER_TERM, MAX_NESTING, MAX_TERMS } from './limits.js';
import { errorAt, TOO_DEEP, type Source, type Syntax, type SyntaxOf } from './syntax.js';

const COSTLY_TERMS = 100;

/** A literal that has no type until it meets a value that has one. */
export type Untyped = SyntaxOf<'literal' | 'list' | 'set' | 'map' | 'tuple'>;

export type Operand = Expression | Untyped;

export function isUntyped(operand: Operand): operand is Untyped {
  return 'at' in operand;
}

/** Where something was written; for a parameter's value, also its name. */
export interface Place {
  readonly at: number;
  readonly parameter?: string;
}

export interface Context {
  readonly table: Table;
  /** Epoch milliseconds: what `now()` gives. */
  readonly now: number;
}

/** What checking one `where` or `set` needs at every step: names, parameters, limits, errors. */
export class Scope {
  readonly usedParameters = new Map<string, { length: number }>();
  readonly namedColumns = new Set<Column>();
  /** BETWEEN and IN repeat their operand. A large one is charged again but not bound again. */
  readonly #costly = new Map<Syntax, { operand: Operand; terms: number }>();
  #depth = 0;
  #terms = 0;
readonly #source: Source;
readonly #parameters: ReadonlyMap<string, Json>;
readonly #binder: (scope: Scope, syntax: Syntax) => Operand;


  constructor(
    readonly context: Context,
    source: Source,
    parameters: ReadonlyMap<string, Json>,
    binder: (scope: Scope, syntax: Syntax) => Operand,
  ) {
this.#source = source;
this.#parameters = parameters;
this.#binder = binder;}

  bind(syntax: Syntax): Operand {
    const known = this.#costly.get(syntax);
    if (known) {
      this.#charge(syntax, known.terms);
      return known.operand;
    }
    const before = this.#terms;
    const operand = this.nested(syntax, () => this.#binder(this, syntax));
    const terms = this.#terms - before;
    if (terms >= COSTLY_TERMS) this.#costly.set(syntax, { operand, terms });
    return operand;
  }

  nested<T>(place: Place, step: () => T): T {
    if (++this.#depth > MAX_NESTING) throw this.error(place, TOO_DEEP);
    this.#charge(place, 1);
    const result = step();
    this.#depth--;
    return result;
  }

  chargeText(place: Place, length: number): void {
    this.#charge(place, length / CHARACTERS_PER_TERM);
  }

  #charge(place: Place, terms: number): void {
    this.#terms += terms;
    if (this.#terms <= MAX_TERMS) return;
    const message = `the expression has more than ${MAX_TERMS} terms once it is written out`;
    throw this.error({ at: place.at }, `${message}; use IN, or keys in a file`, 'too_large');
  }

  error(place: Place, message: string, code: ErrorCode = 'invalid_expression'): RingsweepError {
    if (place.parameter === undefined) return errorAt(this.#source, place.at, message, code);
    const use = `used in ${this.#source.path} at position ${place.at + 1}`;
    return fieldError(code, `params.${place.parameter}`, `${message} (${use})`);
  }

  /** Gives a ValueError its place. */
  attempt<T>(place: Place, step: () => T): T {
    try {
      return step();
    } catch (error) {
      throw error instanceof ValueError ? this.error(place, error.message) : error;
    }
  }

  /** The node's value, if its operands are all constants. */
  fold(place: Place, node: Expression): Expression {
    if (!childrenOf(node).every((child) => child.kind === 'constant')) return node;
    const value = this.attempt(place, () => evaluateConstant(node));
    this.chargeText(place, value?.length ?? 0);
    return { kind: 'constant', type: typeOf(node), value };
  }

  parameter({ name, at }: SyntaxOf<'parameter'>): SyntaxOf<'literal'> {
    const json = this.#parameters.get(name);
    if (json === undefined) {
      const given = [...this.#parameters.keys()].map((key) => ({ name: key }));
      const hint = given.length > 0 ? `; ${suggestion(given, name, 'names')}` : '';
      throw this.error({ at, parameter: name }, `:${shorten(name)} has no value in params${hint}`);
    }
    const use = this.usedParameters.get(name) ?? { length: stringifyJson(json).length };
    this.usedParameters.set(name, use);
    this.chargeText({ at }, use.length);
    return { kind: 'literal', at, json, parameter: name };
  }

  column(name: SyntaxOf<'name'>): Column {
    const { table } = this.context;
    const column = findName(table.columns, written(name));
    if (column) {
      this.namedColumns.add(column);
      return column;
    }
    const missing = `${tableName(table)} has no column ${shown(name.name)}`;
    const hint = name.quote === '"' ? "; text goes in single quotes, as in 'text'" : '';
    const nearest = suggestion(table.columns, name.name, 'columns');
    throw this.error(name, `${missing}${hint}; ${nearest}`, 'unknown_column');
  }
}

/** The name as findName takes it. Backquotes only let a name be spelt, as in Spark. */
export function written(name: SyntaxOf<'name'>): string {
  return name.quote === '"' || name.name.startsWith('"') ? quote(name.name) : name.name;
}

export function shown(name: string): string {
  return quote(shorten(name));
}

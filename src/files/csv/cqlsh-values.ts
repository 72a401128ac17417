import { joinCell } from '../../cql/composites.js';
import { isScalarKind, parseScalar } from '../../cql/scalars.js';
import { typeName } from '../../cql/type-names.js';
import type { Cell, CqlType, ScalarKind } from '../../cql/types.js';
import { misfit } from '../../cql/value-error.js';
import type { Spelling } from '../input.js';
import { respellScalar } from '../spellings/scalars.js';

const CONTROLS = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', '\\': '\\', '"': '"' }));
const END_OF_BARE_VALUE = /[,\])}]|: |$/g;

/** Reads a value as `COPY TO` prints it, once the CSV layer is undone. */
export function cqlshReader(type: CqlType, spelling: Spelling): (text: string) => Cell {
  const { kind } = type;
  if (isScalarKind(kind)) return (text) => readScalar(kind, text, spelling);
  return (text) => new LiteralReader(text, type, spelling).whole();
}

function readScalar(kind: ScalarKind, text: string, spelling: Spelling): Buffer {
  if (kind === 'text' || kind === 'ascii') return parseScalar(kind, unescape(text));
  // A duration of zero prints as nothing.
  if (kind === 'duration' && text === '') return parseScalar(kind, '0s');
  return parseScalar(kind, respellScalar(kind, text, spelling));
}

/** cqlsh prints control characters as Python does, and doubles backslashes. */
function unescape(text: string): string {
  return text.replace(/\\(x[\da-f]{2}|.?)/gs, (_, code: string) => {
    if (code.length === 3) return String.fromCharCode(parseInt(code.slice(1), 16));
    const character = CONTROLS.get(code);
    if (character === undefined) throw misfit(text, 'text', `cqlsh does not write \\${code}`);
    return character;
  });
}

/**
 * Parses `['a', 'b']`, `{1: 'a'}`, `(2, None)` and `{f: 1, g: }`. It follows the column's type,
 * which limits how deep it nests.
 */
class LiteralReader {
  #at = 0;
  readonly #text: string;
  readonly #type: CqlType;
  readonly #spelling: Spelling;

  constructor(text: string, type: CqlType, spelling: Spelling) {
    this.#text = text;
    this.#type = type;
    this.#spelling = spelling;
  }

  whole(): Cell {
    const cell = this.#value(this.#type);
    if (this.#at < this.#text.length) this.#fail('the end');
    return cell;
  }

  #value(type: CqlType): Buffer {
    switch (type.kind) {
      case 'list':
      case 'vector':
        return joinCell(
          type,
          this.#items('[', ']', () => this.#value(type.element)),
        );
      case 'set':
        return joinCell(
          type,
          this.#items('{', '}', () => this.#value(type.element)),
        );
      case 'map': {
        const entry = () => [this.#value(type.key), this.#after(':', type.value)];
        return joinCell(type, this.#items('{', '}', entry).flat());
      }
      case 'tuple': {
        const item = (i: number) => this.#nullable(type.items[i] ?? this.#fail('")"'));
        return joinCell(type, this.#items('(', ')', item));
      }
      case 'udt': {
        // By position, since the Python driver renames fields that are not Python names.
        const field = (i: number) => {
          const { type: fieldType } = type.fields[i] ?? this.#fail('"}"');
          this.#checkFieldName(type.fields, i);
          return this.#nullable(fieldType);
        };
        const parts = this.#items('{', '}', field);
        return joinCell(
          type,
          type.fields.map((_, i) => parts[i] ?? null),
        );
      }
      default:
        return readScalar(type.kind, this.#scalar(), this.#spelling);
    }
  }

  #checkFieldName(fields: readonly { name: string }[], index: number): void {
    const { name } = fields[index]!;
    const end = this.#text.indexOf(
      ':',
      this.#at + (this.#text.startsWith(name, this.#at) ? name.length : 0),
    );
    const written = this.#text.slice(this.#at, end).trim();
    const keepsName = /^[a-z]\w*$/i.test(name) && !/^field_\d+_*$/.test(written);
    if (end === -1 || (keepsName && written !== name)) this.#fail(`the field ${name}`);
    this.#at = end + 1;
  }

  #items<T>(open: string, close: string, item: (index: number) => T): T[] {
    if (!this.#take(open)) this.#fail(`"${open}"`);
    const items: T[] = [];
    if (open !== '(' && this.#take(close)) return items;
    do {
      this.#skipSpaces();
      items.push(item(items.length));
    } while (this.#take(','));
    if (!this.#take(close)) this.#fail(`"," or "${close}"`);
    return items;
  }

  #after(mark: string, type: CqlType): Buffer {
    if (!this.#take(mark)) this.#fail(`"${mark}"`);
    return this.#value(type);
  }

  #nullable(type: CqlType): Cell {
    this.#skipSpaces();
    // A tuple prints null as Python does; a user type as nothing.
    if (this.#take('None') || this.#take('null')) return null;
    return ',)}'.includes(this.#text.charAt(this.#at)) ? null : this.#value(type);
  }

  #scalar(): string {
    if (!this.#take("'")) {
      const from = (END_OF_BARE_VALUE.lastIndex = this.#at);
      this.#at = END_OF_BARE_VALUE.exec(this.#text)!.index;
      return this.#text.slice(from, this.#at);
    }
    const start = this.#at;
    do {
      const quote = this.#text.indexOf("'", this.#at);
      if (quote === -1) this.#fail('a closing quote');
      this.#at = quote + 1;
    } while (this.#text[this.#at] === "'" && ++this.#at);
    return this.#text.slice(start, this.#at - 1).replaceAll("''", "'");
  }

  #skipSpaces(): void {
    while (this.#text[this.#at] === ' ') this.#at++;
  }

  #take(token: string): boolean {
    this.#skipSpaces();
    if (!this.#text.startsWith(token, this.#at)) return false;
    this.#at += token.length;
    return true;
  }

  #fail(expected: string): never {
    const reason = `expected ${expected} at character ${this.#at + 1}`;
    throw misfit(this.#text, typeName(this.#type), reason);
  }
}

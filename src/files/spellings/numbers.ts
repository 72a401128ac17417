import type { CqlType } from '../../cql/types.js';
import { misfit } from '../../cql/value-error.js';

export type DecimalMark = '.' | ',';

const INTEGERS = new Set(['tinyint', 'smallint', 'int', 'bigint', 'varint', 'counter']);
const FRACTIONS = new Set(['float', 'double', 'decimal']);
/** Anything longer was not typed by a person, and goes to the strict parser as it is. */
const LONGEST_SPELLING = 1000;

/** Digits in groups of three, or in the Indian groups of two; a fraction; an exponent. */
function pattern(mark: string, separator: string): RegExp {
  const thousands = String.raw`[1-9]\d{0,2}([${separator}\s'’])\d{3}(?:\2\d{3})*`;
  const lakhs = String.raw`[1-9]\d?(?:[${separator}]\d\d)+[${separator}]\d{3}`;
  const whole = mark === '.' ? `${thousands}|${lakhs}` : thousands;
  return new RegExp(
    String.raw`^(?=[${mark}]?\d)(\d*|${whole})(?:[${mark}](\d*))?(e[+-]?\d+)?$`,
    'i',
  );
}

const PATTERNS = { '.': pattern('.', ','), ',': pattern(',', '.') };

export function isInteger(kind: CqlType['kind']): boolean {
  return INTEGERS.has(kind);
}

export function isNumber(kind: CqlType['kind']): boolean {
  return INTEGERS.has(kind) || FRACTIONS.has(kind);
}

/** The plain numeral that the text is under this decimal mark, if it is one. */
export function readNumber(text: string, mark: DecimalMark): string | undefined {
  if (text.length > LONGEST_SPELLING) return undefined;
  // Ledgers write a negative amount in parentheses, or with the sign last.
  const negative = /^(?:[-−](.+)|\((.+)\)|(.+)-)$/.exec(text);
  const unsigned = negative
    ? (negative[1] ?? negative[2] ?? negative[3]!)
    : text.replace(/^\+/, '');
  const match = PATTERNS[mark].exec(unsigned);
  if (!match) return undefined;
  const [, whole = '', , fraction, exponent = ''] = match;
  const digits = whole.replace(/\D/g, '');
  if (exponent && digits !== whole) return undefined;
  return `${negative ? '-' : ''}${digits || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}

export function respellNumber(kind: CqlType['kind'], text: string, mark: DecimalMark): string {
  if (/^-?\d+$/.test(text)) return text;
  const numeral = readNumber(text, mark);
  if (numeral === undefined) {
    if (readNumber(text, mark === '.' ? ',' : '.') !== undefined) {
      throw misfit(text, kind, `the decimal mark is taken to be "${mark}"; see format.decimal`);
    }
    return text.replace(/^([+-]?)(?:inf|∞)$/i, '$1Infinity');
  }
  if (isInteger(kind) && /e/i.test(numeral)) {
    throw misfit(text, kind, 'a spreadsheet may have rounded it; write all its digits');
  }
  return numeral;
}

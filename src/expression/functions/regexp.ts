import { RE2JS, RE2JSException } from 're2js';
import { shorten, ValueError } from '../../cql/value-error.js';
import { BOOLEAN, INT } from '../expression.js';
import { MAX_REGEXP_LENGTH, MAX_REGEXP_STEPS } from '../limits.js';
import { TEXT } from '../type-rules.js';
import { checkResultLength, fixedText, type Argument, type Definitions } from './definition.js';

// JavaScript's own engine backtracks, so one pattern could hold the process for years.

/** Literal text, and the numbers of groups. */
type Replacement = readonly (string | number)[];

const [FALSE, TRUE] = [Buffer.of(0), Buffer.of(1)];

export const REGEXP_FUNCTIONS: Definitions = {
  regexp_like: {
    takes: [TEXT, 'fixed'],
    gives: BOOLEAN,
    compile(_text, pattern) {
      const regexp = compilePattern(pattern);
      return (text) => (regexp.test(text.toString()) ? TRUE : FALSE);
    },
  },
  regexp_extract: {
    takes: [TEXT, 'fixed', INT],
    defaults: [1],
    gives: TEXT,
    compile(_text, pattern, { constant }) {
      const regexp = compilePattern(pattern);
      if (constant) checkGroup(regexp, constant.readInt32BE(0));
      return (text, _pattern, index) => {
        const group = checkGroup(regexp, index.readInt32BE(0));
        const matcher = regexp.matcher(text.toString());
        return Buffer.from((matcher.find() ? matcher.group(group) : null) ?? '');
      };
    },
  },
  regexp_replace: {
    takes: [TEXT, 'fixed', TEXT],
    gives: TEXT,
    compile(_text, pattern, { constant }) {
      const regexp = compilePattern(pattern);
      const fixed = constant && parseReplacement(regexp, constant);
      return (text, _pattern, replacement) =>
        replaceMatches(regexp, text.toString(), fixed ?? parseReplacement(regexp, replacement));
    },
  },
};

function compilePattern(argument: Argument): RE2JS {
  const pattern = fixedText(argument);
  if (pattern.length > MAX_REGEXP_LENGTH) {
    throw new ValueError(`a regular expression has at most ${MAX_REGEXP_LENGTH} characters`);
  }
  try {
    const regexp = RE2JS.compile(pattern);
    if (regexp.programSize() <= MAX_REGEXP_STEPS) return regexp;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const reason = shorten(error.message.replace('error parsing regexp: ', ''));
    const rule = "the syntax is RE2's, which has no lookaround and no backreferences";
    throw new ValueError(`the regular expression is not valid: ${reason}; ${rule}`);
  }
  throw new ValueError(
    `the regular expression has more than ${MAX_REGEXP_STEPS} steps once its repeats are written out`,
  );
}

function checkGroup(regexp: RE2JS, group: number): number {
  if (group >= 0 && group <= regexp.groupCount()) return group;
  throw new ValueError(`the regular expression has no group ${group}; group 0 is the whole match`);
}

/** As in Java: `$1` is a group, and a backslash makes the next character literal. */
function parseReplacement(regexp: RE2JS, replacement: Buffer): Replacement {
  const tokens = replacement.toString().match(/\\.?|\$\d*|[^\\$]+/gsu) ?? [];
  return tokens.flatMap((token) => {
    if (token === '\\' || token === '$') {
      throw new ValueError(`in a replacement, $1 is a group; write a plain ${token} as \\${token}`);
    }
    if (!token.startsWith('$')) return token.startsWith('\\') ? token.slice(1) : token;
    // With one group, $10 is that group and then a zero.
    let end = 2;
    while (end < token.length && Number(token.slice(1, end + 1)) <= regexp.groupCount()) end++;
    return [checkGroup(regexp, Number(token.slice(1, end))), token.slice(end)];
  });
}

function replaceMatches(regexp: RE2JS, text: string, replacement: Replacement): Buffer {
  const matcher = regexp.matcher(text);
  let result = '';
  let copied = 0;
  while (matcher.find()) {
    result += text.slice(copied, matcher.start());
    copied = matcher.end();
    for (const part of replacement) {
      result += typeof part === 'string' ? part : (matcher.group(part) ?? '');
      checkResultLength(result.length);
    }
  }
  const cell = Buffer.from(result + text.slice(copied));
  checkResultLength(cell.length);
  return cell;
}

import { createHash } from 'node:crypto';
import { ValueError } from '../../cql/value-error.js';
import { countElements } from '../collections.js';
import { INT } from '../expression.js';
import { countCharacters } from '../like.js';
import { writeInteger } from '../numbers.js';
import { isCollection, isText, TEXT } from '../type-rules.js';
import { checkResultLength, type Definition, type Definitions } from './definition.js';

const SPACE = 0x20;
const EMPTY = Buffer.alloc(0);

export const TEXT_FUNCTIONS: Definitions = {
  lower: defineOnText((text) => Buffer.from(text.toString().toLowerCase())),
  upper: defineOnText((text) => Buffer.from(text.toString().toUpperCase())),
  trim: defineOnText(trim),
  length: {
    takes: ['sized'],
    gives: INT,
    compile({ type }) {
      const other = isCollection(type) ? countElements : countBytes;
      const length = isText(type) ? countCharacters : other;
      return (cell) => writeInteger(INT, BigInt(length(cell)));
    },
  },
  substring: {
    takes: ['bytes', INT, INT],
    defaults: [2 ** 31 - 1],
    gives: (type) => type,
    compile: ({ type }) => (isText(type) ? substringOfText : substringOfBlob),
  },
  replace: { takes: [TEXT, TEXT, TEXT], defaults: [''], gives: TEXT, compile: () => replace },
  split_part: {
    takes: [TEXT, TEXT, INT],
    gives: TEXT,
    compile(_text, _delimiter, { constant }) {
      if (constant) readPartNumber(constant);
      return splitPart;
    },
  },
  sha256: {
    takes: ['bytes'],
    gives: TEXT,
    compile: () => (cell) => Buffer.from(createHash('sha256').update(cell).digest('hex')),
  },
};

function defineOnText(apply: (text: Buffer) => Buffer): Definition {
  return { takes: [TEXT], gives: TEXT, compile: () => apply };
}

function countBytes(cell: Buffer): number {
  return cell.length;
}

function trim(text: Buffer): Buffer {
  let start = 0;
  let end = text.length;
  while (text[start] === SPACE) start++;
  while (end > start && text[end - 1] === SPACE) end--;
  return text.subarray(start, end);
}

/** Positions count from 1, or back from -1. What lies outside the value is left out. */
function findSpan(size: number, position: Buffer, length: Buffer): [start: number, end: number] {
  const from = position.readInt32BE(0);
  const start = from < 0 ? size + from : Math.max(from - 1, 0);
  return [Math.max(start, 0), Math.max(start + length.readInt32BE(0), 0)];
}

function substringOfBlob(blob: Buffer, position: Buffer, length: Buffer): Buffer {
  return blob.subarray(...findSpan(blob.length, position, length));
}

function substringOfText(text: Buffer, position: Buffer, length: Buffer): Buffer {
  const [start, end] = findSpan(countCharacters(text), position, length);
  const rest = text.subarray(countLeadingBytes(text, start));
  return rest.subarray(0, countLeadingBytes(rest, end - start));
}

function countLeadingBytes(text: Buffer, characters: number): number {
  let at = 0;
  for (let left = characters; left > 0 && at < text.length; left--) {
    do at++;
    while (((text[at] ?? 0) & 0xc0) === 0x80);
  }
  return at;
}

function split(text: Buffer, delimiter: Buffer): string[] {
  return delimiter.length === 0 ? [text.toString()] : text.toString().split(delimiter.toString());
}

function replace(text: Buffer, search: Buffer, replacement: Buffer): Buffer {
  const parts = split(text, search);
  if (parts.length === 1) return text;
  checkResultLength(text.length + (parts.length - 1) * (replacement.length - search.length));
  return Buffer.from(parts.join(replacement.toString()));
}

function readPartNumber(cell: Buffer): number {
  const number = cell.readInt32BE(0);
  if (number === 0) throw new ValueError('split_part() counts parts from 1, or back from -1');
  return number;
}

function splitPart(text: Buffer, delimiter: Buffer, position: Buffer): Buffer {
  const number = readPartNumber(position);
  const part = split(text, delimiter).at(number > 0 ? number - 1 : number);
  return part === undefined ? EMPTY : Buffer.from(part);
}

import { ValueError } from '../cql/value-error.js';
import { MAX_PATTERN_BYTES } from './limits.js';

/** The stretch between two `%`: each character as its UTF-8 bytes in one number, or ANY. */
type Stretch = number[];

/** Gives the offset after the first match at or after `from`, or -1. */
type Search = (text: Buffer, from: number) => number;

const ANY = -1;
const PERCENT = 0x25;
const UNDERSCORE = 0x5f;
const BACKSLASH = 0x5c;

/** Buffer.indexOf can take quadratic time on needles longer than about 250 bytes. */
const MAX_NATIVE_CHARACTERS = 60;

/** Taking each stretch at its first match is always right, so the text is read once. */
export function compileLike(pattern: Buffer): (text: Buffer) => boolean {
  const stretches = split(pattern);
  const head = stretches.shift()!;
  const tail = stretches.pop();
  if (tail === undefined) return (text) => matchAt(head, text, 0) === text.length;
  const searches = stretches.filter((stretch) => stretch.length > 0).map(searchFor);
  return (text) => {
    let at = matchAt(head, text, 0);
    for (let i = 0; i < searches.length && at >= 0; i++) at = searches[i]!(text, at);
    if (at < 0) return false;
    let start = text.length;
    for (let left = tail.length; left > 0;) {
      if (--start < at) return false;
      if (!isContinuation(text[start]!)) left--;
    }
    return matchAt(tail, text, start) >= 0;
  };
}

export function countCharacters(text: Buffer): number {
  let count = 0;
  for (let at = 0; at < text.length; at++) if (!isContinuation(text[at]!)) count++;
  return count;
}

function isContinuation(byte: number): boolean {
  return (byte & 0xc0) === 0x80;
}

function widthAt(text: Buffer, at: number): number {
  const lead = text[at]!;
  return Math.min(lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4, text.length - at);
}

function split(pattern: Buffer): Stretch[] {
  if (pattern.length > MAX_PATTERN_BYTES) {
    throw new ValueError(`a LIKE pattern may have at most ${MAX_PATTERN_BYTES} bytes`);
  }
  const stretches: Stretch[] = [[]];
  for (let at = 0; at < pattern.length; at += widthAt(pattern, at)) {
    const character = pattern.readUIntBE(at, widthAt(pattern, at));
    if (character === PERCENT) stretches.push([]);
    else if (character === UNDERSCORE) stretches.at(-1)!.push(ANY);
    else stretches.at(-1)!.push(character === BACKSLASH ? escaped(pattern[++at]) : character);
  }
  return stretches;
}

function escaped(byte: number | undefined): number {
  if (byte === PERCENT || byte === UNDERSCORE || byte === BACKSLASH) return byte;
  throw new ValueError('in a LIKE pattern, a backslash must be followed by %, _ or a backslash');
}

function matchAt(stretch: Stretch, text: Buffer, from: number): number {
  let at = from;
  for (const character of stretch) {
    if (at >= text.length) return -1;
    const width = widthAt(text, at);
    if (character !== ANY && character !== text.readUIntBE(at, width)) return -1;
    at += width;
  }
  return at;
}

function searchFor(stretch: Stretch): Search {
  if (stretch.length > MAX_NATIVE_CHARACTERS || stretch.includes(ANY)) return shiftAnd(stretch);
  const hex = stretch.map((character) => character.toString(16).padStart(2, '0'));
  const needle = Buffer.from(hex.join(''), 'hex');
  return (text, from) => {
    const at = text.indexOf(needle, from);
    return at < 0 ? at : at + needle.length;
  };
}

/** Bit i of the state says that the stretch's first i + 1 characters end here. */
function shiftAnd(stretch: Stretch): Search {
  const words = Array.from({ length: Math.ceil(stretch.length / 32) }, (_, word) => {
    const masks = new Map<number, number>();
    stretch.slice(word * 32, word * 32 + 32).forEach((character, bit) => {
      masks.set(character, (masks.get(character) ?? 0) | (1 << bit));
    });
    return { masks, any: masks.get(ANY) ?? 0 };
  });
  const state = new Int32Array(words.length);
  const lastBit = 1 << ((stretch.length - 1) % 32);
  return (text, from) => {
    if (text.length - from < stretch.length) return -1;
    state.fill(0);
    let live = 0;
    for (let at = from; at < text.length;) {
      const width = widthAt(text, at);
      const character = text.readUIntBE(at, width);
      at += width;
      const reach = Math.min(live + 1, words.length);
      live = 0;
      for (let word = 0, carry = 1; word < reach; word++) {
        const before = state[word]!;
        const { masks, any } = words[word]!;
        state[word] = ((before << 1) | carry) & (any | (masks.get(character) ?? 0));
        carry = before >>> 31;
        if (state[word] !== 0) live = word + 1;
      }
      if (state[words.length - 1]! & lastBit) return at;
    }
    return -1;
  };
}

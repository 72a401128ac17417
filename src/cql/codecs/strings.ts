import { misfit } from '../value-error.js';
import { type Codec, compareBytes } from './codec.js';

const LONE_SURROGATE = /\p{Surrogate}/u;
const HEX = /^0x[\da-f]*$/i;
/** Up to this length, copying ASCII in a loop is quicker than the call into the native encoder. */
const SHORT_TEXT = 32;

function utf8(value: string): Buffer {
  if (value.length > SHORT_TEXT) return Buffer.from(value);
  const cell = Buffer.allocUnsafe(value.length);
  for (let i = 0; i < value.length; i++) {
    const code = value.charCodeAt(i);
    if (code > 0x7f) return Buffer.from(value);
    cell[i] = code;
  }
  return cell;
}

export const text: Codec = {
  parse(value) {
    const cell = utf8(value);
    if (cell.length === value.length || !LONE_SURROGATE.test(value)) return cell;
    throw misfit(value, 'text', 'it holds half of a surrogate pair');
  },
  format: (cell) => cell.toString(),
  compare: compareBytes,
};

export const ascii: Codec = {
  ...text,
  parse(value) {
    const cell = utf8(value);
    if (cell.length === value.length) return cell;
    throw misfit(value, 'ascii', 'it holds a character above U+007F');
  },
};

export const blob: Codec = {
  parse(value) {
    if (value.length % 2 === 0 && HEX.test(value)) return Buffer.from(value.slice(2), 'hex');
    throw misfit(value, 'blob', 'write 0x and two hex digits for each byte');
  },
  format: (cell) => `0x${cell.toString('hex')}`,
  compare: compareBytes,
};

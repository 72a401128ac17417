import { misfit } from '../value-error.js';
import type { Codec } from './codec.js';

export const boolean: Codec = {
  parse(text) {
    const word = text.toLowerCase();
    if (word !== 'true' && word !== 'false') throw misfit(text, 'boolean', 'write true or false');
    return Buffer.from([word === 'true' ? 1 : 0]);
  },
  format: (cell) => String(cell[0] !== 0),
  compare: (a, b) => Number(a[0] !== 0) - Number(b[0] !== 0),
};

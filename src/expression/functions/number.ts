import type { Rounding } from '../decimals.js';
import { INT } from '../expression.js';
import { absolute, rounding } from '../numbers.js';
import { DECIMAL, isFloating, isInteger, VARINT } from '../type-rules.js';
import type { Definition, Definitions } from './definition.js';

export const NUMBER_FUNCTIONS: Definitions = {
  round: defineRounding('round'),
  floor: defineRounding('floor'),
  ceil: defineRounding('ceil'),
  abs: {
    takes: ['number'],
    gives: (type) => (isInteger(type) ? VARINT : type),
    compile: ({ type }) => absolute(type),
  },
};

function defineRounding(how: Rounding): Definition {
  return {
    takes: ['number', INT],
    defaults: [0],
    gives: (type) => (isFloating(type) ? type : DECIMAL),
    compile: ({ type }) => rounding(how, type),
  };
}

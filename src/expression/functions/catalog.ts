import type { Definitions } from './definition.js';
import { JSON_FUNCTIONS } from './json.js';
import { NUMBER_FUNCTIONS } from './number.js';
import { REGEXP_FUNCTIONS } from './regexp.js';
import { TEXT_FUNCTIONS } from './text.js';
import { TIME_FUNCTIONS } from './time.js';

/** The functions of plain values. Those that look at nulls or at columns are in `../calls.ts`. */
export const DEFINITIONS: Definitions = {
  ...TIME_FUNCTIONS,
  ...NUMBER_FUNCTIONS,
  ...TEXT_FUNCTIONS,
  ...REGEXP_FUNCTIONS,
  ...JSON_FUNCTIONS,
};

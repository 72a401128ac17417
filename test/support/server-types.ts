// The table of every-type.ts, without the types that the server under test lacks.
import { describeEveryType, EVERY_TYPE_COLUMNS as ALL_COLUMNS } from './every-type.js';
import { SERVER } from './server-features.js';

export const EVERY_TYPE_COLUMNS = ALL_COLUMNS.filter(
  ({ type }) => SERVER.vectors || !type.startsWith('vector<'),
);

export const { EVERY_TYPE_DDL, EVERY_TYPE_ROWS } = describeEveryType(EVERY_TYPE_COLUMNS);

import type { Dice } from './dice.js';
import { INT, LIST, MAP, SCALARS, SERIAL, SET, TEXT, type Kind } from './kinds.js';

export interface Column {
  /** Its place in a row. */
  readonly at: number;
  readonly name: string;
  readonly quoted: string;
  readonly role: 'partition' | 'clustering' | 'static' | 'regular';
  readonly kind: Kind;
  readonly descending: boolean;
}

/** The partition key, the clustering key, then the rest. */
export type Schema = readonly Column[];

/** A value or null for each column. */
export type Row = any[];

const NAMES = [
  ...['id', 'n', 'order', 'userId', 'userid', '__proto__', 'constructor', 'and', 'select'],
  ...['two words', 'say "hi"', 'größe', 'a;--b', 'token', 'ttl', '?', 'a.b'],
];

/** Columns in the partition key, in the clustering key, static and regular. */
const SHAPES = [
  [1, 2, 2, 3],
  [2, 1, 1, 4],
  [1, 0, 0, 5],
  [2, 2, 0, 0],
  [1, 3, 0, 3],
  [1, 1, 2, 0],
  [1, 1, 1, 3],
  [1, 2, 0, 2],
];
/** The shapes whose last clustering column is a `SERIAL`. */
export const LONG_SHAPES = [6, 7];
const LONG_PARTITION = 120;

export const withRole = (schema: Schema, ...roles: Column['role'][]) =>
  schema.filter(({ role }) => roles.includes(role));

export const listKeyColumns = (schema: Schema) => withRole(schema, 'partition', 'clustering');

/** The first few cover the shapes that matter, and later ones have any. */
export function randomSchema(dice: Dice, index: number): Schema {
  const clustering = dice.between(0, 3);
  const counts = SHAPES[index] ?? [
    dice.between(1, 3),
    clustering,
    clustering && dice.between(0, 2),
    dice.between(0, 5),
  ];
  const roles = (['partition', 'clustering', 'static', 'regular'] as const).flatMap((role, at) =>
    new Array<Column['role']>(counts[at]!).fill(role),
  );
  return dice.some(NAMES, roles.length, roles.length).map((name, at) => {
    const role = roles[at]!;
    const holdsData = role === 'static' || role === 'regular';
    const isSerial = LONG_SHAPES.includes(index) && at === roles.lastIndexOf('clustering');
    const kinds = dice.chance(0.5) ? SCALARS : [INT, TEXT, ...(holdsData ? [SET, LIST, MAP] : [])];
    return {
      at,
      name,
      quoted: `"${name.replaceAll('"', '""')}"`,
      role,
      kind: isSerial ? SERIAL : dice.one(kinds),
      descending: role === 'clustering' && dice.chance(0.5),
    };
  });
}

export const joinNames = (columns: Schema) => columns.map(({ quoted }) => quoted).join(', ');

export function createTableCql(table: string, schema: Schema): string {
  const columns = schema.map(
    ({ quoted, kind, role }) => `${quoted} ${kind.cql}${role === 'static' ? ' STATIC' : ''}`,
  );
  const clustering = withRole(schema, 'clustering');
  const key = [`(${joinNames(withRole(schema, 'partition'))})`, ...clustering.map((c) => c.quoted)];
  const order = clustering.map((c) => `${c.quoted} ${c.descending ? 'DESC' : 'ASC'}`).join(', ');
  const options = order && ` WITH CLUSTERING ORDER BY (${order})`;
  return `CREATE TABLE ${table} (${columns.join(', ')}, PRIMARY KEY (${key.join(', ')}))${options}`;
}

/** Keys take fewer values the more columns they have, so that they meet. */
export function randomRow(dice: Dice, schema: Schema): Row {
  return schema.map(({ role, kind }) => {
    if (role === 'static' || role === 'regular')
      return dice.chance(0.25) ? null : dice.one(kind.values);
    const peers = withRole(schema, role).length;
    if (peers > 1) return dice.one(kind.values.slice(0, 6 - peers));
    // The server refuses an empty partition key.
    return dice.one(kind.values.filter((value) => role === 'clustering' || value !== ''));
  });
}

/**
 * A few partitions that hold most of the rows they can. A row mostly has the cells of the one
 * before it, so that a filter on them selects neighbours.
 */
export function randomLongPartitions(dice: Dice, schema: Schema): Row[] {
  const partitions = dice.times(1, 3, () => randomRow(dice, schema));
  return partitions.flatMap((first) => {
    let keys = [first];
    for (const { at, kind } of withRole(schema, 'clustering')) {
      const values = kind.values.slice(0, Math.ceil(LONG_PARTITION / keys.length));
      keys = keys.flatMap((key) => values.map((value) => key.with(at, value)));
    }
    let cells = first;
    return keys
      .filter(() => dice.chance(0.85))
      .map((key) => {
        if (dice.chance(0.2)) cells = randomRow(dice, schema);
        return schema.map(({ at, role }) => (role === 'regular' ? cells : key)[at]);
      });
  });
}

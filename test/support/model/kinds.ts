// The model's types. Nothing in this folder imports from src/, so the two cannot share a fault.

export interface Kind {
  readonly cql: string;
  /** Few, so that filters and keys hit. A scalar's are in Cassandra's order. */
  readonly values: readonly any[];
  readonly isScalar: boolean;
  /** Valid both in CQL and in an expression. */
  literal(value: any): string;
  json(value: any): unknown;
  fromDriver(value: any): unknown;
}

const same = (value: unknown) => value;
const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;
const iso = (ms: number) => new Date(ms).toISOString();

function scalar(cql: string, values: unknown[], forms: Partial<Kind> = {}): Kind {
  return { cql, values, isScalar: true, literal: String, json: same, fromDriver: same, ...forms };
}

const asText = { fromDriver: String };

export const INT = scalar('int', [-3, -1, 0, 1, 2, 256]);
export const TEXT = scalar('text', ['', 'B', 'a', "a'; --", 'ab', '\uff5e', '😀'], {
  literal: quoted,
});

/** Has enough values for a long partition. */
export const SERIAL = scalar(
  'smallint',
  Array.from({ length: 120 }, (_, at) => at - 20),
);

export const SCALARS = [
  INT,
  TEXT,
  scalar(
    'bigint',
    ['-9223372036854775808', '-1', '9007199254740992', '9007199254740993', '9223372036854775807'],
    asText,
  ),
  scalar('varint', ['-129', '-128', '0', '128', '100000000000000000000'], asText),
  scalar('decimal', ['-10.5', '-0.25', '0.125', '2', '10.75'], asText),
  scalar('double', [-1e21, -0.5, 0.1, 2, 1e21]),
  scalar('boolean', [false, true]),
  scalar('timestamp', [-86_400_000, -1, 0, 1, 1_700_000_000_000], {
    literal: (ms) => quoted(iso(ms)),
    json: iso,
    fromDriver: Number,
  }),
  scalar(
    'timeuuid',
    [
      'ffffffff-0000-11ef-8080-808080808080',
      '00000000-0001-11ef-8080-808080808080',
      '00000000-0001-11ef-807f-7f7f7f7f7f7f',
      '00000000-0000-11f0-8080-808080808080',
    ],
    asText,
  ),
];

const collection = (cql: string, values: unknown[], literal: Kind['literal']): Kind => ({
  ...scalar(cql, values, { literal }),
  isScalar: false,
});

export const SET = collection(
  'set<int>',
  [[0], [-1, 2], [-3, 0, 1], [1, 2, 256]],
  (items) => `{${items.join(', ')}}`,
);
export const LIST = collection(
  'list<text>',
  [['a'], ['ab', 'a', 'ab'], ['', 'B'], ['😀']],
  (items) => `[${items.map(quoted).join(', ')}]`,
);
export const MAP = collection(
  'map<text, int>',
  [{ a: 1 }, { B: 0, a: 2 }, { '': -1, ab: 1 }],
  (map) =>
    `{${Object.entries(map)
      .map(([key, value]) => `${quoted(key)}: ${value as number}`)
      .join(', ')}}`,
);

/** Before a job, every cell holds one of its kind's values, so their places give the order. */
export const compare = ({ values }: Kind, a: unknown, b: unknown) =>
  values.indexOf(a) - values.indexOf(b);

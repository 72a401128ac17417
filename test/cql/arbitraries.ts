import fc from 'fast-check';
import { joinCell } from '../../src/cql/composites.js';
import { parseScalar } from '../../src/cql/scalars.js';
import { parseType } from '../../src/cql/type-names.js';
import type { Cell, CqlType, ScalarKind } from '../../src/cql/types.js';
import { USER_TYPES } from '../support/every-type.js';

export const typeOf = (text: string) =>
  parseType(text, (name) => (Object.hasOwn(USER_TYPES, name) ? USER_TYPES[name] : undefined));

// Few distinct bytes make shared prefixes, ties and runs of zeros likely.
const byte = fc.oneof(fc.constantFrom(0, 0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
const bytes = (minLength: number, maxLength = minLength) =>
  fc.array(byte, { minLength, maxLength, size: 'max' }).map((values) => Buffer.from(values));
const parsed = (kind: ScalarKind, texts: fc.Arbitrary<unknown>) =>
  texts.map((text) => parseScalar(kind, String(text)));
const uuids = (...versions: number[]) =>
  fc.tuple(bytes(16), fc.constantFrom(...versions)).map(([cell, version]) => {
    cell[6] = (version << 4) | (cell[6] & 0xf);
    return cell;
  });
const floats = (kind: ScalarKind, width: number, isNumber: (cell: Buffer) => boolean) =>
  fc.oneof(
    { weight: 5, arbitrary: bytes(width).filter(isNumber) },
    parsed(kind, fc.constantFrom('NaN', 'Infinity', '-Infinity', '0', '-0')),
  );
const integers = fc.oneof(fc.bigInt(-300n, 300n), fc.bigInt());

const SCALAR_CELLS: Record<ScalarKind, fc.Arbitrary<Buffer>> = {
  ascii: parsed('ascii', fc.string({ unit: 'binary-ascii' })),
  bigint: bytes(8),
  blob: bytes(0, 80),
  boolean: parsed('boolean', fc.boolean()),
  counter: bytes(8),
  date: bytes(4),
  decimal: parsed(
    'decimal',
    fc.tuple(integers, fc.integer({ min: -12, max: 12 })).map((parts) => parts.join('e')),
  ),
  double: floats('double', 8, (cell) => !Number.isNaN(cell.readDoubleBE())),
  duration: parsed(
    'duration',
    fc
      .tuple(fc.constantFrom('', '-'), fc.nat(), fc.nat(), fc.bigInt(0n, 2n ** 63n - 1n))
      .map(([sign, months, days, nanoseconds]) => `${sign}${months}mo${days}d${nanoseconds}ns`),
  ),
  float: floats('float', 4, (cell) => !Number.isNaN(cell.readFloatBE())),
  inet: fc.oneof(bytes(4), bytes(16)),
  int: bytes(4),
  smallint: bytes(2),
  text: parsed('text', fc.string({ unit: 'binary' })),
  time: parsed('bigint', fc.bigInt(0n, 86_399_999_999_999n)),
  timestamp: fc.oneof(bytes(8), parsed('bigint', fc.bigInt(-(10n ** 14n), 10n ** 15n))),
  timeuuid: uuids(1),
  tinyint: bytes(1),
  uuid: uuids(0, 1, 1, 4, 15),
  varint: parsed('varint', integers),
};

export const SCALAR_KINDS = Object.keys(SCALAR_CELLS) as ScalarKind[];

/** Cells of a type, in the form that the server stores. */
export function cellsOf(type: CqlType): fc.Arbitrary<Buffer> {
  const joined = (parts: fc.Arbitrary<Cell[]>) => parts.map((cells) => joinCell(type, cells));
  const record = (types: readonly CqlType[]) =>
    joined(fc.tuple(...types.map((part) => fc.option(cellsOf(part), { freq: 3 }))));
  switch (type.kind) {
    case 'list':
    case 'set':
      return joined(fc.array(cellsOf(type.element), { maxLength: 3 }));
    case 'map': {
      const entry = fc.tuple(cellsOf(type.key), cellsOf(type.value));
      return joined(fc.array(entry, { maxLength: 3 }).map((entries) => entries.flat()));
    }
    case 'vector': {
      const { dimension } = type;
      return joined(
        fc.array(cellsOf(type.element), { minLength: dimension, maxLength: dimension }),
      );
    }
    case 'tuple':
      return record(type.items);
    case 'udt':
      return record(type.fields.map((field) => field.type));
    default:
      return SCALAR_CELLS[type.kind];
  }
}

export const typeNames = fc.letrec<{ type: string }>((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...SCALAR_KINDS, 'frozen<settings>', 'frozen<"Postal Address">'),
    tie('type').map((element) => `frozen<list<${element}>>`),
    tie('type').map((element) => `frozen<set<${element}>>`),
    tie('type').map((element) => `vector<${element}, 2>`),
    fc.tuple(tie('type'), tie('type')).map((parts) => `frozen<map<${parts.join(', ')}>>`),
    fc.tuple(tie('type'), tie('type')).map((parts) => `frozen<tuple<${parts.join(', ')}>>`),
  ),
})).type;

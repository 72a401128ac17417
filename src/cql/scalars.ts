import { inet } from './codecs/addresses.js';
import { boolean } from './codecs/booleans.js';
import type { Codec } from './codecs/codec.js';
import { decimal } from './codecs/decimals.js';
import { duration } from './codecs/durations.js';
import { double, float } from './codecs/floats.js';
import { longInteger, smallInteger, varint } from './codecs/integers.js';
import { ascii, blob, text } from './codecs/strings.js';
import { date, time, timestamp } from './codecs/times.js';
import { timeuuid, uuid } from './codecs/uuids.js';
import type { ScalarKind } from './types.js';

interface Scalar {
  readonly codec: Codec;
  /** How JSON holds it. A `numeral` is written as a string and also read from a number. */
  readonly json: 'string' | 'numeral' | 'number' | 'boolean';
  /** Its bytes in a vector. Null gets a length prefix, as Cassandra gives even `smallint`. */
  readonly width: number | null;
}

export const SCALARS: Readonly<Record<ScalarKind, Scalar>> = {
  ascii: { codec: ascii, json: 'string', width: null },
  bigint: { codec: longInteger('bigint'), json: 'numeral', width: 8 },
  blob: { codec: blob, json: 'string', width: null },
  boolean: { codec: boolean, json: 'boolean', width: 1 },
  counter: { codec: longInteger('counter'), json: 'numeral', width: null },
  date: { codec: date, json: 'string', width: null },
  decimal: { codec: decimal, json: 'numeral', width: null },
  double: { codec: double, json: 'number', width: 8 },
  duration: { codec: duration, json: 'string', width: null },
  float: { codec: float, json: 'number', width: 4 },
  inet: { codec: inet, json: 'string', width: null },
  int: { codec: smallInteger('int', 4), json: 'number', width: 4 },
  smallint: { codec: smallInteger('smallint', 2), json: 'number', width: null },
  text: { codec: text, json: 'string', width: null },
  time: { codec: time, json: 'string', width: null },
  timestamp: { codec: timestamp, json: 'numeral', width: 8 },
  timeuuid: { codec: timeuuid, json: 'string', width: 16 },
  tinyint: { codec: smallInteger('tinyint', 1), json: 'number', width: null },
  uuid: { codec: uuid, json: 'string', width: 16 },
  varint: { codec: varint, json: 'numeral', width: null },
};

export function isScalarKind(name: string): name is ScalarKind {
  return Object.hasOwn(SCALARS, name);
}

/** Throws a `ValueError` unless the text is exactly a value of the type. */
export function parseScalar(kind: ScalarKind, written: string): Buffer {
  return SCALARS[kind].codec.parse(written);
}

/** Cassandra allows a zero-length cell in most types. Its text is empty, or `0x` for a blob. */
export function formatScalar(kind: ScalarKind, cell: Buffer): string {
  return cell.length === 0 && kind !== 'blob' ? '' : SCALARS[kind].codec.format(cell);
}

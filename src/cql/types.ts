export type ScalarKind =
  | 'ascii'
  | 'bigint'
  | 'blob'
  | 'boolean'
  | 'counter'
  | 'date'
  | 'decimal'
  | 'double'
  | 'duration'
  | 'float'
  | 'inet'
  | 'int'
  | 'smallint'
  | 'text'
  | 'time'
  | 'timestamp'
  | 'timeuuid'
  | 'tinyint'
  | 'uuid'
  | 'varint';

/** Plain data, so that a job can store the types it was planned against. */
export type CqlType =
  | { readonly kind: ScalarKind }
  | { readonly kind: 'list' | 'set'; readonly element: CqlType; readonly frozen: boolean }
  | {
      readonly kind: 'map';
      readonly key: CqlType;
      readonly value: CqlType;
      readonly frozen: boolean;
    }
  | { readonly kind: 'tuple'; readonly items: readonly CqlType[] }
  | { readonly kind: 'vector'; readonly element: CqlType; readonly dimension: number }
  | {
      readonly kind: 'udt';
      readonly name: string;
      readonly fields: readonly { readonly name: string; readonly type: CqlType }[];
      readonly frozen: boolean;
    };

/** A value as the protocol carries it. A zero-length buffer is empty, which is not null. */
export type Cell = Buffer | null;

/** A cell of an input row, where `undefined` is absent: the column is left as it is. */
export type InputCell = Cell | undefined;

/** True for unfrozen collections and user types, whose parts are cells of their own. */
export function isMultiCell(type: CqlType): boolean {
  return 'frozen' in type && !type.frozen;
}

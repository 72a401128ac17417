/** One scalar type. `format` and `compare` are never given a zero-length cell. */
export interface Codec {
  /** Throws a `ValueError` unless the text is exactly a value of the type. */
  readonly parse: (text: string) => Buffer;
  readonly format: (cell: Buffer) => string;
  readonly compare: (a: Buffer, b: Buffer) => number;
}

/** Unsigned byte order. On short keys a loop is quicker than the call into `Buffer.compare`. */
export function compareBytes(a: Buffer, b: Buffer): number {
  const length = Math.min(a.length, b.length);
  if (length > 64) return Buffer.compare(a, b);
  for (let i = 0; i < length; i++) {
    if (a[i] !== b[i]) return a[i]! - b[i]!;
  }
  return a.length - b.length;
}

export function compareValues<T extends number | bigint | string>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

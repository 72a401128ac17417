// Cassandra's unsigned variable-length integer: the first byte's leading ones count the bytes after it.

export function vintBytes(value: bigint): Buffer {
  let extra = 0;
  while (extra < 8 && value >> BigInt(7 * (extra + 1)) !== 0n) extra++;
  const bytes = Buffer.allocUnsafe(extra + 1);
  for (let i = extra; i >= 0; i--, value >>= 8n) bytes[i] = Number(value & 0xffn);
  bytes[0] = bytes[0]! | (0xff00 >> extra);
  return bytes;
}

export function readVint(bytes: Buffer, start: number): { value: bigint; end: number } {
  const first = bytes.readUInt8(start);
  const extra = Math.clz32(~(first << 24));
  const end = start + 1 + extra;
  let value = BigInt(first & (0xff >> extra));
  for (let i = start + 1; i < end; i++) value = (value << 8n) | BigInt(bytes.readUInt8(i));
  return { value, end };
}

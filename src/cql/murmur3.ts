// MurmurHash3 x64 128 as Cassandra has it: the bytes of the tail are sign-extended, so a standard
// implementation gives other tokens. BigInt would allocate at every step, so each 64-bit word is a
// pair of slots, high half first. Each step loads its word once, and stores it once.

const words = new Int32Array(4);
const H1 = 0;
const H2 = 2;

const [C1_HIGH, C1_LOW] = [0x87c37b91 | 0, 0x114253d5];
const [C2_HIGH, C2_LOW] = [0x4cf5ad43, 0x2745937f];

/** The high half of a product. Its low half is that of the low halves' product. */
function highOfProduct(aHigh: number, aLow: number, bHigh: number, bLow: number): number {
  const lower =
    (Math.imul(aLow >>> 16, bLow & 0xffff) + (Math.imul(aLow & 0xffff, bLow & 0xffff) >>> 16)) | 0;
  const upper = (Math.imul(aLow & 0xffff, bLow >>> 16) + (lower & 0xffff)) | 0;
  const carry = Math.imul(aLow >>> 16, bLow >>> 16) + (lower >>> 16) + (upper >>> 16);
  return (Math.imul(aHigh, bLow) + Math.imul(aLow, bHigh) + carry) | 0;
}

function add(word: number, high: number, low: number): void {
  const sum = (words[word + 1]! + low) | 0;
  words[word] = words[word]! + high + (sum >>> 0 < low >>> 0 ? 1 : 0);
  words[word + 1] = sum;
}

function addWord(word: number, other: number): void {
  add(word, words[other]!, words[other + 1]!);
}

function xorProduct(word: number, aHigh: number, aLow: number, bHigh: number, bLow: number): void {
  words[word]! ^= highOfProduct(aHigh, aLow, bHigh, bLow);
  words[word + 1]! ^= Math.imul(aLow, bLow);
}

/** Between its two products, eight bytes of the key are rotated left by 31 here, and 33 below. */
function mixIntoH1(keyHigh: number, keyLow: number): void {
  const high = highOfProduct(keyHigh, keyLow, C1_HIGH, C1_LOW);
  const low = Math.imul(keyLow, C1_LOW);
  xorProduct(H1, (high << 31) | (low >>> 1), (low << 31) | (high >>> 1), C2_HIGH, C2_LOW);
}

function mixIntoH2(keyHigh: number, keyLow: number): void {
  const high = highOfProduct(keyHigh, keyLow, C2_HIGH, C2_LOW);
  const low = Math.imul(keyLow, C2_LOW);
  xorProduct(H2, (low << 1) | (high >>> 31), (high << 1) | (low >>> 31), C1_HIGH, C1_LOW);
}

/** `bits` is 1 to 31. */
function stir(word: number, other: number, bits: number, constant: number): void {
  const high = words[word]!;
  const low = words[word + 1]!;
  words[word] = (high << bits) | (low >>> (32 - bits));
  words[word + 1] = (low << bits) | (high >>> (32 - bits));
  addWord(word, other);
  words[word] = highOfProduct(words[word], words[word + 1]!, 0, 5);
  words[word + 1] = Math.imul(words[word + 1]!, 5);
  add(word, 0, constant);
}

function avalanche(word: number): void {
  let high = words[word]!;
  let low = words[word + 1]! ^ (high >>> 1);
  high = highOfProduct(high, low, 0xff51afd7 | 0, 0xed558ccd | 0);
  low = Math.imul(low, 0xed558ccd | 0) ^ (high >>> 1);
  high = highOfProduct(high, low, 0xc4ceb9fe | 0, 0x1a85ec53);
  words[word] = high;
  words[word + 1] = Math.imul(low, 0x1a85ec53) ^ (high >>> 1);
}

function readHalf(bytes: Buffer, at: number): number {
  return bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24);
}

function mixTail(word: number, bytes: Buffer, start: number, end: number): void {
  let high = 0;
  let low = 0;
  for (let i = 0; start + i < end; i++) {
    const signed = (bytes[start + i]! << 24) >> 24;
    if (i < 4) {
      low ^= signed << (8 * i);
      high ^= signed >> 31;
    } else high ^= signed << (8 * (i - 4));
  }
  if (word === H1) mixIntoH1(high, low);
  else mixIntoH2(high, low);
}

/** The hash's first 64 bits, as `[high, low]` in an array that the next call overwrites. */
export function murmur3(bytes: Buffer, length: number): Int32Array {
  words[H1] = words[H1 + 1] = words[H2] = words[H2 + 1] = 0;
  let at = 0;
  for (; at + 16 <= length; at += 16) {
    mixIntoH1(readHalf(bytes, at + 4), readHalf(bytes, at));
    stir(H1, H2, 27, 0x52dce729);
    mixIntoH2(readHalf(bytes, at + 12), readHalf(bytes, at + 8));
    stir(H2, H1, 31, 0x38495ab5);
  }
  if (at + 8 < length) mixTail(H2, bytes, at + 8, length);
  if (at < length) mixTail(H1, bytes, at, Math.min(at + 8, length));
  words[H1 + 1]! ^= length;
  words[H2 + 1]! ^= length;
  addWord(H1, H2);
  addWord(H2, H1);
  avalanche(H1);
  avalanche(H2);
  addWord(H1, H2);
  return words;
}

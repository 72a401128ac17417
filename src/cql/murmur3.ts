// MurmurHash3 x64 128 as Cassandra has it: the bytes of the tail are sign-extended, so a standard
// implementation gives other tokens. BigInt would allocate at every step, so each 64-bit word is a
// pair of slots, high half first.

const words = new Int32Array(6);
const H1 = 0;
const H2 = 2;
const K = 4;

function set(word: number, high: number, low: number): void {
  words[word] = high;
  words[word + 1] = low;
}

function xor(word: number, high: number, low: number): void {
  set(word, words[word]! ^ high, words[word + 1]! ^ low);
}

function add(word: number, high: number, low: number): void {
  const sum = (words[word + 1]! + low) | 0;
  set(word, (words[word]! + high + (sum >>> 0 < low >>> 0 ? 1 : 0)) | 0, sum);
}

function addWord(word: number, other: number): void {
  add(word, words[other]!, words[other + 1]!);
}

function multiply(word: number, high: number, low: number): void {
  const own = words[word + 1]!;
  const lower =
    Math.imul(own >>> 16, low & 0xffff) + (Math.imul(own & 0xffff, low & 0xffff) >>> 16);
  const upper = Math.imul(own & 0xffff, low >>> 16) + (lower & 0xffff);
  const carry = Math.imul(own >>> 16, low >>> 16) + (lower >>> 16) + (upper >>> 16);
  set(word, (Math.imul(words[word]!, low) + Math.imul(own, high) + carry) | 0, Math.imul(own, low));
}

/** `bits` is 1 to 31. */
function rotateLeft(word: number, bits: number): void {
  const high = words[word]!;
  const low = words[word + 1]!;
  set(word, (high << bits) | (low >>> (32 - bits)), (low << bits) | (high >>> (32 - bits)));
}

function mixIntoH1(): void {
  multiply(K, 0x87c37b91 | 0, 0x114253d5);
  rotateLeft(K, 31);
  multiply(K, 0x4cf5ad43, 0x2745937f);
  xor(H1, words[K]!, words[K + 1]!);
}

function mixIntoH2(): void {
  multiply(K, 0x4cf5ad43, 0x2745937f);
  // Swapping the halves rotates by 32, and one more makes 33.
  set(K, words[K + 1]!, words[K]!);
  rotateLeft(K, 1);
  multiply(K, 0x87c37b91 | 0, 0x114253d5);
  xor(H2, words[K]!, words[K + 1]!);
}

function stir(word: number, other: number, bits: number, constant: number): void {
  rotateLeft(word, bits);
  addWord(word, other);
  multiply(word, 0, 5);
  add(word, 0, constant);
}

function avalanche(word: number): void {
  xor(word, 0, words[word]! >>> 1);
  multiply(word, 0xff51afd7 | 0, 0xed558ccd | 0);
  xor(word, 0, words[word]! >>> 1);
  multiply(word, 0xc4ceb9fe | 0, 0x1a85ec53);
  xor(word, 0, words[word]! >>> 1);
}

function readHalf(bytes: Buffer, at: number): number {
  return bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24);
}

function loadTail(bytes: Buffer, start: number, end: number): void {
  let high = 0;
  let low = 0;
  for (let i = 0; start + i < end; i++) {
    const signed = (bytes[start + i]! << 24) >> 24;
    if (i < 4) {
      low ^= signed << (8 * i);
      high ^= signed >> 31;
    } else high ^= signed << (8 * (i - 4));
  }
  set(K, high, low);
}

/** The hash's first 64 bits, as `[high, low]` in an array that the next call overwrites. */
export function murmur3(bytes: Buffer, length: number): Int32Array {
  set(H1, 0, 0);
  set(H2, 0, 0);
  let at = 0;
  for (; at + 16 <= length; at += 16) {
    set(K, readHalf(bytes, at + 4), readHalf(bytes, at));
    mixIntoH1();
    stir(H1, H2, 27, 0x52dce729);
    set(K, readHalf(bytes, at + 12), readHalf(bytes, at + 8));
    mixIntoH2();
    stir(H2, H1, 31, 0x38495ab5);
  }
  if (at + 8 < length) {
    loadTail(bytes, at + 8, length);
    mixIntoH2();
  }
  if (at < length) {
    loadTail(bytes, at, Math.min(at + 8, length));
    mixIntoH1();
  }
  xor(H1, 0, length);
  xor(H2, 0, length);
  addWord(H1, H2);
  addWord(H2, H1);
  avalanche(H1);
  avalanche(H2);
  addWord(H1, H2);
  return words;
}

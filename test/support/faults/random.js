import { createHash } from 'node:crypto';

/** Gives a function that draws from [low, high), the same sequence for the same seed. */
export function seededRandom(seed) {
  let draws = 0;
  return (low = 0, high = 1) => {
    const digest = createHash('sha256').update(`${seed} ${draws++}`).digest();
    return low + (digest.readUInt32BE(0) / 2 ** 32) * (high - low);
  };
}

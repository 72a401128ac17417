/** The numbers from 0 to `count - 1`, which name lanes, ranges and pieces. */
export function upTo(count: number): number[] {
  const numbers: number[] = [];
  for (let at = 0; at < count; at++) numbers.push(at);
  return numbers;
}

import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { interruption } from './interrupt.js';
import { printable } from './output/terminal.js';

/** Lines that come this soon after the input opens were typed before the question was shown. */
const TYPE_AHEAD_MS = 100;

export const canAsk = () => process.stdin.isTTY && process.stderr.isTTY;

/** Only `y` or `yes` agrees. Ctrl-C and Ctrl-D decline. */
export async function confirm(question: string): Promise<boolean> {
  const signal = interruption();
  const lines = createInterface({ input: process.stdin, terminal: false });
  const ended = once(lines, 'close');
  await new Promise((done) => setTimeout(done, TYPE_AHEAD_MS));
  process.stderr.write(`${printable(question)} [y/N] `);
  const [answer] = (await Promise.race([once(lines, 'line', { signal }), ended]).catch(
    () => [],
  )) as [string?];
  lines.close();
  if (answer === undefined) process.stderr.write('\n');
  return /^y(es)?$/i.test(answer?.trim() ?? '');
}

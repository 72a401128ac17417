import { isIPv4, isIPv6 } from 'node:net';
import { misfit } from '../value-error.js';
import { type Codec, compareBytes } from './codec.js';

/** The bytes of one side of an IPv6 address's `::`, or of a whole IPv4 address. */
function parseGroups(groups: string): number[] {
  if (groups === '') return [];
  return groups.split(':').flatMap((group) => {
    if (group.includes('.')) return group.split('.').map(Number);
    const value = parseInt(group, 16);
    return [value >> 8, value & 0xff];
  });
}

function parse(text: string): Buffer {
  if (isIPv4(text)) return Buffer.from(parseGroups(text));
  if (!isIPv6(text) || text.includes('%')) throw misfit(text, 'inet');
  const [head = [], tail = []] = text.split('::').map(parseGroups);
  const cell = Buffer.alloc(16);
  cell.set(head);
  cell.set(tail, 16 - tail.length);
  return cell;
}

/** RFC 5952: the first longest run of two or more zero groups becomes `::`. */
function format(cell: Buffer): string {
  if (cell.length === 4) return cell.join('.');
  const groups = Array.from({ length: 8 }, (_, i) => cell.readUInt16BE(i * 2).toString(16));
  let [longest, end, run] = [0, 0, 0];
  for (const [i, group] of groups.entries()) {
    run = group === '0' ? run + 1 : 0;
    if (run > longest) [longest, end] = [run, i + 1];
  }
  if (longest < 2) return groups.join(':');
  if (longest === 5 && end === 5 && groups[5] === 'ffff') {
    return `::ffff:${cell.subarray(12).join('.')}`;
  }
  return `${groups.slice(0, end - longest).join(':')}::${groups.slice(end).join(':')}`;
}

export const inet: Codec = { parse, format, compare: compareBytes };

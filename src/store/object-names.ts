import { RingsweepError } from '../contract/errors.js';

/** Where a folder store keeps its unfinished writes. Neither store lets an object use the name. */
export const SCRATCH = '.ringsweep-tmp';

/** Accepts only names that mean the same in a folder and in Blob Storage, and stay inside both. */
export function checkName(name: string): void {
  refuse(name, findNameFault(name));
}

/** A prefix is the start of some valid name. */
export function checkPrefix(prefix: string): void {
  if (prefix !== '') refuse(prefix, findNameFault(prefix.replace(/\.$/, 'x').replace(/\/$/, '')));
}

export function checkFolderPrefix(prefix: string): void {
  refuse(prefix, prefix.endsWith('/') ? findNameFault(prefix.slice(0, -1)) : 'does not end in /');
}

export function badName(name: string, fault: string): RingsweepError {
  const shown = JSON.stringify(name.length > 100 ? `${name.slice(0, 100)}…` : name);
  return new RingsweepError('invalid_request', `The name ${shown} ${fault}.`);
}

function refuse(name: string, fault: string | undefined): void {
  if (fault !== undefined) throw badName(name, fault);
}

function findNameFault(name: string): string | undefined {
  if (name === '') return 'is empty';
  if (Buffer.byteLength(name) > 1024) return 'is longer than 1,024 bytes';
  if (name.includes('\\')) return 'has a backslash; separate folders with /';
  if (/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/u.test(name)) return 'has a control character or broken Unicode';
  if (name.startsWith('/')) return 'starts with /; give it relative to the store';
  const parts = name.split('/');
  if (parts.length > 254) return 'has more than 254 parts';
  if (parts[0]!.toLowerCase() === SCRATCH) return `starts with ${SCRATCH}, which is reserved`;
  for (const part of parts) {
    if (part === '') return 'has an empty part; remove the extra /';
    // Besides `.` and `..`: Blob Storage and Windows drop a final dot, so two names would meet.
    if (part.endsWith('.')) return 'has a part that ends in a dot, such as ".."';
    if (Buffer.byteLength(part) > 255) return 'has a part longer than 255 bytes';
  }
  return undefined;
}

import { distance } from 'fastest-levenshtein';
import { fieldError } from '../contract/errors.js';
import { type Column, type Table, tableName } from './table.js';
import { shorten } from './value-error.js';

const LISTED_NAMES = 20;

/** The one place where a name becomes CQL. */
export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The name inside double quotes, or undefined if there are none around it. */
export function unquote(written: string): string | undefined {
  const quoted = written.length >= 2 && written.startsWith('"') && written.endsWith('"');
  return quoted ? written.slice(1, -1).replaceAll('""', '"') : undefined;
}

export function qualified(table: Pick<Table, 'keyspace' | 'name'>): string {
  return `${quote(table.keyspace)}.${quote(table.name)}`;
}

/** An exact match, else the only one that ignores case. Double quotes force an exact match. */
export function findName<T extends { readonly name: string }>(
  items: readonly T[],
  written: string,
): T | undefined {
  const exact = items.find((item) => item.name === written);
  const unquoted = unquote(written);
  if (unquoted !== undefined) return items.find((item) => item.name === unquoted) ?? exact;
  if (exact) return exact;
  const alike = namesAlike(items, written);
  return alike.length === 1 ? alike[0] : undefined;
}

function namesAlike<T extends { readonly name: string }>(
  items: readonly T[],
  written: string,
): T[] {
  const lower = written.toLowerCase();
  return items.filter((item) => item.name.toLowerCase() === lower);
}

/** The name that was probably meant: a few edits away, or else one that contains what was written. */
export function nearestName(names: readonly string[], written: string): string | undefined {
  const wanted = (unquote(written) ?? written).toLowerCase();
  let nearest: string | undefined;
  let limit = Math.min(Math.max(2, Math.floor(wanted.length / 3)), wanted.length - 1);
  for (const name of names) {
    if (Math.abs(name.length - wanted.length) > limit) continue;
    const edits = distance(name.toLowerCase(), wanted);
    if (edits <= limit) [nearest, limit] = [name, edits - 1];
  }
  if (nearest !== undefined || wanted.length < 3) return nearest;
  return names.find((name) => name.toLowerCase().includes(wanted));
}

/** What to tell someone whose name `findName` did not find. */
export function suggestion(
  items: readonly { readonly name: string }[],
  written: string,
  plural: string,
): string {
  const alike = namesAlike(items, written).map((item) => quote(item.name));
  if (alike.length > 1) return `did you mean ${alike.join(' or ')}?`;
  const names = items.map((item) => item.name);
  const nearest = nearestName(names, written);
  if (nearest !== undefined) return `did you mean ${quote(nearest)}?`;
  const more = names.length > LISTED_NAMES ? ', …' : '';
  return `its ${plural} are ${names.slice(0, LISTED_NAMES).join(', ')}${more}`;
}

export function requireColumn(table: Table, written: string, path: string): Column {
  const column = findName(table.columns, written);
  if (column) return column;
  const name = quote(shorten(unquote(written) ?? written));
  const hint = suggestion(table.columns, written, 'columns');
  throw fieldError('unknown_column', path, `${tableName(table)} has no column ${name}; ${hint}`);
}

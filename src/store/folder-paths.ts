import { type BigIntStats, existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { badName } from './object-names.js';
import type { Entry } from './store.js';

export function getErrno(error: unknown): string | undefined {
  return error instanceof Error && 'errno' in error && 'code' in error
    ? String(error.code)
    : undefined;
}

export function unlessMissing<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(getErrno(error) ?? '')) return undefined;
    throw error;
  }
}

/** The path of a checked name, unless a symbolic link on the way leads out of the root. */
export function locate(root: string, name: string): string {
  const path = join(root, name);
  if (!staysInside(root, path)) {
    throw badName(name, 'follows a symbolic link out of the store; copy the file in instead');
  }
  return path;
}

export function staysInside(root: string, path: string): boolean {
  for (let at = path; at.length > root.length; at = dirname(at)) {
    // Asking first is quicker than the error for a path that is missing.
    const real = existsSync(at) ? unlessMissing(() => realpathSync.native(at)) : undefined;
    if (real === at) return true;
    if (real !== undefined) return (real + sep).startsWith(realpathSync.native(root) + sep);
  }
  return true;
}

export function statFile(name: string, path: string): Entry | undefined {
  const stats = unlessMissing(() => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return stats?.isFile() ? toEntry(name, stats) : undefined;
}

/** The ETag comes from the file itself, so it also notices what other tools do to it. */
export function toEntry(name: string, { ino, size, mtimeNs, mtimeMs }: BigIntStats): Entry {
  const etag = `"${[ino, size, mtimeNs].map((part) => part.toString(36)).join('-')}"`;
  return { name, size: Number(size), etag, modifiedAt: Number(mtimeMs) };
}

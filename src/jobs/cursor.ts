import type { z } from 'zod';
import { fieldError } from '../contract/errors.js';

/** Wraps a place in a listing as the opaque `next` of a page. */
export function encodeCursor(place: unknown): string {
  return Buffer.from(JSON.stringify(place)).toString('base64url');
}

export function decodeCursor<S extends z.ZodType>(
  schema: S,
  cursor: string | undefined,
): z.output<S> | undefined {
  if (cursor === undefined) return undefined;
  try {
    return schema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    throw fieldError(
      'invalid_request',
      'cursor',
      'must be the `next` of an earlier page of this listing',
    );
  }
}

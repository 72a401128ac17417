import { isKey } from '../cql/table.js';
import type { FileLayout, Piece, Wanted } from './input.js';
import { readPiece } from './read-piece.js';

const PADDED = /^\s|\s$/;

/** Text is never trimmed, so a key with a stray space would select nothing, silently. */
export function warnOfPaddedKeys(
  bytes: Buffer,
  piece: Piece,
  layout: FileLayout,
  wanted: Wanted,
  warn: (warning: string) => void,
): void {
  const textKeys = wanted.table.columns.flatMap((column, index) =>
    isKey(column) && (column.type.kind === 'text' || column.type.kind === 'ascii') ? index : [],
  );
  if (textKeys.length === 0) return;
  let first: number | undefined;
  readPiece(bytes, piece, layout, wanted, {
    row(cells, line) {
      if (first !== undefined) return;
      if (textKeys.some((index) => PADDED.test(cells[index]?.toString() ?? ''))) first = line;
    },
    reject: () => undefined,
  });
  if (first === undefined) return;
  const cause = `a key begins or ends with a space (first on line ${first})`;
  warn(`${cause}; keys are not trimmed, so it matches only a key that has the same spaces`);
}

import { getFormatForLayout } from './formats.js';
import type { FileLayout, Piece, RowSink, Wanted } from './input.js';

/** Gives the sink each record of a piece, in order, as one row or one reject. Pure. */
export function readPiece(
  bytes: Buffer,
  piece: Piece,
  layout: FileLayout,
  wanted: Wanted,
  sink: RowSink,
): void {
  getFormatForLayout(layout).readPiece(bytes, piece.line, layout, wanted, sink);
}

import { readCsv } from './csv/read-csv.js';
import { toUtf8 } from './encodings.js';
import type { FileLayout, Piece, RowSink, Wanted } from './input.js';
import { readJson } from './json/read-json.js';

/** Gives the sink each record of a piece, in order, as one row or one reject. Pure. */
export function readPiece(
  bytes: Buffer,
  piece: Piece,
  layout: FileLayout,
  wanted: Wanted,
  sink: RowSink,
): void {
  const { records } = layout;
  const utf8 = toUtf8(bytes, layout.encoding);
  if (records.type === 'csv') readCsv(utf8, piece.line, layout, records, wanted, sink);
  else readJson(utf8, piece.line, layout, records, wanted, sink);
}

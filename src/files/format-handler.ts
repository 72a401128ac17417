import type { FileFormat } from '../contract/file-format.js';
import type { Column } from '../cql/table.js';
import type { Cell } from '../cql/types.js';
import type { FileLayout, RowSink, Wanted } from './input.js';
import type { OutputBuffer } from './output-buffer.js';
import type { Surveyor } from './surveyor.js';

export type FileType = NonNullable<FileFormat['type']>;

/** What a format's folder gives to the table in `formats.ts`. */
export interface FormatHandler {
  /** Whether a file of no stated type is in this format. Absent if its content cannot show that. */
  readonly recognises?: (sample: Buffer, name: string) => boolean;
  /** `sample` is the start of the file, and `last` says that it is the whole file. */
  readonly createSurveyor: (sample: Buffer, last: boolean, wanted: Wanted) => Surveyor;
  /** Gives the sink each record of a piece that begins on `line`. */
  readonly readPiece: (
    bytes: Buffer,
    line: number,
    layout: FileLayout,
    wanted: Wanted,
    sink: RowSink,
  ) => void;
  /** Absent if an export cannot write this format. */
  readonly createWriter?: (
    out: OutputBuffer,
    columns: readonly Column[],
    format: FileFormat,
  ) => RowWriter;
}

/** Writes the parts of an export to an `OutputBuffer`, one after another. */
export interface RowWriter {
  /** Writes what every part begins with. */
  header?(): void;
  row(row: readonly Cell[]): void;
}

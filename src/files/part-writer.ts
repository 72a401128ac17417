import type { FileFormat } from '../contract/file-format.js';
import type { Column } from '../cql/table.js';
import type { Cell } from '../cql/types.js';
import { CsvWriter } from './csv/write-csv.js';
import { JsonLinesWriter } from './json/write-json.js';
import { OutputBuffer } from './output-buffer.js';

/** Gathers the rows of an export into files, each of which loads by itself. */
export interface PartWriter {
  /** `csv` or `jsonl`, without a dot. */
  readonly extension: string;
  /** Takes the first cells of the row, one for each column. */
  add(row: readonly Cell[]): void;
  /** Of the current part. */
  readonly rows: number;
  readonly bytes: number;
  /** Ends the current part, and begins the next. */
  take(): Buffer;
}

export function createPartWriter(columns: readonly Column[], format: FileFormat): PartWriter {
  const out = new OutputBuffer();
  const csv = format.type === 'jsonl' ? undefined : new CsvWriter(out, columns, format);
  const writer = csv ?? new JsonLinesWriter(out, columns);
  let rows = 0;
  csv?.header();
  return {
    extension: csv ? 'csv' : 'jsonl',
    add(row) {
      writer.row(row);
      rows++;
    },
    get rows() {
      return rows;
    },
    get bytes() {
      return out.length;
    },
    take() {
      const part = out.take();
      rows = 0;
      csv?.header();
      return part;
    },
  };
}

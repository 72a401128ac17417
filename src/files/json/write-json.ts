import { stringifyJson } from '../../contract/json.js';
import type { Column } from '../../cql/table.js';
import type { Cell } from '../../cql/types.js';
import { toJson } from '../../cql/values.js';
import type { OutputBuffer } from '../output-buffer.js';
import { ZERO_LENGTH } from '../spellings/cells.js';

/** One object a line, with every column in it, so that loading it clears what was null. */
export class JsonLinesWriter {
  private readonly keys: string[];

  constructor(
    private readonly out: OutputBuffer,
    private readonly columns: readonly Column[],
  ) {
    this.keys = columns.map(({ name }, i) => `${i === 0 ? '{' : ','}${JSON.stringify(name)}:`);
  }

  row(row: readonly Cell[]): void {
    let line = '';
    for (let i = 0; i < this.columns.length; i++) {
      const { type } = this.columns[i]!;
      const cell = row[i] ?? null;
      const isZeroLength = cell?.length === 0 && type.kind !== 'text' && type.kind !== 'ascii';
      line += this.keys[i]! + stringifyJson(isZeroLength ? ZERO_LENGTH : toJson(type, cell));
    }
    this.out.text(`${line}}\n`);
  }
}

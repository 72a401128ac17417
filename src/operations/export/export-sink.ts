import type { FileFormat } from '../../contract/file-format.js';
import type { Column } from '../../cql/table.js';
import { createPartWriter } from '../../files/part-writer.js';
import type { LaneContext } from '../../sweep/context.js';
import type { Sink } from '../../sweep/stage/stage.js';

const EXPORT_PART_BYTES = 8 * 2 ** 20;

export interface Destination {
  readonly prefix: string;
  readonly format: FileFormat;
}

export function partName(prefix: string, range: number, index: number, extension: string): string {
  return `${prefix}part-${String(range).padStart(6, '0')}-${String(index).padStart(4, '0')}.${extension}`;
}

export function exportSink(
  context: LaneContext,
  range: number,
  columns: readonly Column[],
  { prefix, format }: Destination,
): Sink {
  const { files } = context.store;
  const writer = createPartWriter(columns, format);
  const namePart = (index: number) => partName(prefix, range, index, writer.extension);
  return {
    add: (row) => writer.add(row),
    isFull: () => writer.bytes >= EXPORT_PART_BYTES,
    async flush(index, final) {
      const { rows } = writer;
      const data = rows > 0 ? writer.take() : undefined;
      if (data || final) await context.confirm();
      if (data) await files.write(namePart(index), data);
      // An earlier attempt at the range may have cut it into more parts.
      for (let extra = data ? index + 1 : index; final && (await files.delete(namePart(extra)));)
        extra++;
      return data && { name: namePart(index), rows, bytes: data.length };
    },
  };
}

import type { Query } from '../../plan/queries.js';
import { decodeChanges } from '../change-reader.js';
import { ChunkWriter, encodeChanges } from '../change-writer.js';
import type { Mutation } from '../mutation.js';
import type { Chunks } from './chunks.js';
import type { Sink } from './stage.js';
import { Stager } from './stager.js';

/** Stages the selected rows as changes, into `chunks`. */
export function changeSink(
  mutation: Mutation,
  query: Query,
  chunks: Chunks,
  heldBack?: string,
): Sink {
  const [open] = heldBack === undefined ? [] : decodeChanges(Buffer.from(heldBack, 'base64'));
  chunks.writer = new ChunkWriter();
  const stager = new Stager(mutation, query, (change) => chunks.writer.add(change), open);
  return {
    add: (row, isRow, readAt) => stager.add(row, isRow, readAt),
    isFull: () => chunks.isFull(),
    flush: (_, final) => {
      if (final) stager.close();
      return chunks.flush();
    },
    heldBack: () => stager.open && encodeChanges([stager.open]).toString('base64'),
  };
}

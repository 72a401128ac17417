import { expect, test } from 'vitest';
import { createPartWriter } from '../../src/files/part-writer.js';
import { readPiece } from '../../src/files/read-piece.js';
import { load, tableOf } from './load.js';

const table = tableOf({ id: 'int' });

test.each(['avro', 'constructor'])(
  'the unknown format %s is neither surveyed nor written',
  async (type) => {
    const message = `This release does not know the file format "${type}".`;
    await expect(load('id\n1\n', table, { type })).rejects.toThrow(message);
    expect(() => createPartWriter(table.columns, { type } as never)).toThrow(message);
  },
);

test('a format that can only be read is not written as another', () => {
  expect(() => createPartWriter(table.columns, { type: 'json' })).toThrow(
    'An export cannot write json.',
  );
});

test('a stored survey with an unknown layout is refused before any row is read', () => {
  const bytes = Buffer.from('{"id":1}\n');
  const piece = { start: 0, end: bytes.length, line: 1, kept: false };
  const layout = { file: 'f', encoding: 'utf-8', records: { type: 'blocks' }, spelling: {} };
  const sink = { row: () => expect.unreachable(), reject: () => expect.unreachable() };
  const wanted = { table, format: {}, keysOnly: false };
  expect(() => readPiece(bytes, piece, layout as never, wanted, sink)).toThrow(
    'This release does not know the record layout "blocks".',
  );
});

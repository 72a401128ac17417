import type { Dice } from './dice.js';
import { identity, type ModelTable } from './model-table.js';
import type { Write } from './real-table.js';
import { listKeyColumns, randomRow, withRole, type Row } from './schemas.js';

interface Options {
  /** A time between the table's filling and the job's read, where writes can be dated. */
  readonly backdate: number | undefined;
  readonly changesStatics: boolean;
}

/** What an app writes while a job awaits approval: rows among the others, cells and deletes. */
export function randomMeddling(dice: Dice, model: ModelTable, options: Options): Write[] {
  const { schema } = model;
  const [key, partition] = [listKeyColumns(schema), withRole(schema, 'partition')];
  const [regular, statics] = [withRole(schema, 'regular'), withRole(schema, 'static')];
  const last = withRole(schema, 'clustering').at(-1);
  const rows = model.rows();
  const redraw = (row: Row) =>
    randomRow(dice, schema).map((cell, at) => (at < key.length ? row[at] : cell));

  const insert = (row: Row): Write => ({ row, columns: regular, insert: true });
  const insertAnywhere = () => insert(randomRow(dice, schema));
  const insertBeside = (row: Row) =>
    last ? insert(redraw(row).with(last.at, dice.one(last.kind.values))) : insertAnywhere();
  const change = (row: Row): Write => ({ row: redraw(row), columns: dice.some(regular, 1, 3) });
  // A static cell that was null at staging was never approved, and may stay or go.
  const changeStatics = (row: Row): Write =>
    options.changesStatics && statics.length > 0 && statics.every(({ at }) => row[at] !== null)
      ? { row: redraw(row), columns: dice.some(statics, 1, 2) }
      : change(row);
  const remove = (row: Row): Write => ({ row });
  const kinds = [insertBeside, insertBeside, insertBeside, change, change, changeStatics];

  const writes = dice.times(1, 10, () => {
    const make = dice.chance(0.08) ? remove : dice.one(kinds);
    const write = rows.length > 0 && dice.chance(0.9) ? make(dice.one(rows)) : insertAnywhere();
    return { ...write, timestamp: dice.chance(0.5) ? options.backdate : undefined };
  });
  // Writes can tie, so each row and each partition's static cells get one.
  const target = ({ row, columns }: Write) =>
    identity(columns?.[0]?.role === 'static' ? partition : key, row);
  return [...new Map(writes.map((write) => [target(write), write])).values()];
}

import type { Dice } from './dice.js';
import { Expressions } from './expressions.js';
import { identity, type ModelTable } from './model-table.js';
import { listKeyColumns, randomRow, withRole, type Row, type Schema } from './schemas.js';

export interface ModelJob {
  readonly request: Record<string, any>;
  readonly matched: number;
  /** Does to the model what the job should do to the table. */
  apply(): void;
}

const encodeRow = (columns: Schema, row: Row) =>
  Object.fromEntries(
    columns.map(({ name, kind, at }) => [name, row[at] === null ? null : kind.json(row[at])]),
  );

export function randomUpsert(dice: Dice, model: ModelTable): ModelJob {
  const { schema } = model;
  const data = withRole(schema, 'static', 'regular');
  const ignoreNulls = dice.chance(0.3);
  const lines = dice.times(0, 30, () => ({
    row: randomRow(dice, schema),
    columns: dice.some(data, 0, data.length),
  }));
  const rows = lines.map(({ row, columns }) =>
    encodeRow([...columns, ...listKeyColumns(schema)], row),
  );
  return {
    request: { action: 'upsert', rows, ignoreNulls },
    matched: lines.length,
    apply() {
      for (const { row, columns } of lines) {
        const written = columns.filter(({ at }) => !ignoreNulls || row[at] !== null);
        model.write(row, written, true);
      }
    },
  };
}

/** A delete, an update or a count. */
export function randomSweep(dice: Dice, model: ModelTable): ModelJob {
  const { schema } = model;
  const expressions = new Expressions(dice, schema, dice.one(model.contents()) ?? []);
  const { fields, selects, wholePartitions } = randomSelection(dice, schema, expressions);
  const rows = model.rows().filter(selects);
  const statics = wholePartitions ? withRole(schema, 'static') : [];
  const withStatics = wholePartitions ? model.contents().filter(selects) : rows;
  const blank = (row: Row) =>
    row.map((cell, at) => (at < listKeyColumns(schema).length ? cell : null));
  const job = (request: object, apply: () => void) => ({
    request: {
      ...request,
      ...fields,
      params: expressions.params,
      optimize: { pushdown: dice.chance(0.65), widen: dice.chance(0.75) },
    },
    matched: rows.length,
    apply,
  });

  if (dice.chance(0.1)) return job({ action: 'count' }, () => undefined);

  const cleared = dice.some([...withRole(schema, 'regular'), ...statics], 1, 3);
  if (cleared.length > 0 && dice.chance(0.2)) {
    return job({ action: 'delete', columns: cleared.map(({ quoted }) => quoted) }, () => {
      for (const row of withStatics) model.write(blank(row), cleared);
    });
  }

  const targets = dice.some(withRole(schema, 'static', 'regular'), 1, 3);
  if (targets.length > 0 && dice.chance(0.45)) {
    const values = new Map(targets.map((column) => [column, expressions.value(column)]));
    const set = [...values].map(([{ quoted }, { text }]) => `${quoted} = ${text}`).join(', ');
    return job({ action: 'update', set }, () => {
      for (const row of rows) {
        const next = schema.map((c) => (values.has(c) ? values.get(c)!.of(row) : row[c.at]));
        model.write(next, targets);
      }
    });
  }

  return job({ action: 'delete' }, () => {
    for (const row of withStatics) {
      model.write(blank(row), statics);
      model.remove(row);
    }
  });
}

function randomSelection(dice: Dice, schema: Schema, expressions: Expressions) {
  const key = listKeyColumns(schema);
  const listed = dice.chance(0.25)
    ? key.slice(0, dice.between(withRole(schema, 'partition').length, key.length))
    : undefined;
  const keys = listed ? dice.times(1, 20, () => randomRow(dice, schema)) : [];
  const filter = dice.chance(listed ? 0.5 : 0.92) ? expressions.filter() : undefined;
  const isListed = (row: Row) =>
    !listed || keys.some((other) => identity(listed, other) === identity(listed, row));
  return {
    fields: {
      where: filter?.text,
      rows: listed && keys.map((row) => encodeRow(listed, row)),
      all: listed || filter ? undefined : true,
    },
    selects: (row: Row) => isListed(row) && (!filter || filter.of(row) === true),
    wholePartitions: [...(listed ?? []), ...(filter?.reads ?? [])].every(
      ({ role }) => role === 'partition' || role === 'static',
    ),
  };
}

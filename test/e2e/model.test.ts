// RINGSWEEP_TEST_SCHEMAS and RINGSWEEP_TEST_CASES (for each schema) make a longer run, and
// RINGSWEEP_TEST_SEED another one.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { scratchKeyspace } from '../support/cassandra.js';
import { DIALECTS, startDialect } from '../support/dialects.js';
import { Dice } from '../support/model/dice.js';
import { randomSweep, randomUpsert } from '../support/model/jobs.js';
import { RealTable } from '../support/model/real-table.js';
import { createTableCql, randomSchema } from '../support/model/schemas.js';

const SCHEMAS = Number(process.env.RINGSWEEP_TEST_SCHEMAS ?? 6);
const CASES = Number(process.env.RINGSWEEP_TEST_CASES ?? 20);
const SEED = process.env.RINGSWEEP_TEST_SEED ?? '1';

let keyspace;
const tables: RealTable[] = [];

beforeAll(async () => {
  keyspace = await scratchKeyspace();
  for (let index = 0; index < SCHEMAS; index++) {
    const schema = randomSchema(new Dice(`${SEED} ${index}`), index);
    const table = new RealTable(keyspace.cql, `${keyspace.name}.t${index}`, schema);
    await keyspace.cql(createTableCql(table.name, schema));
    tables.push(table);
  }
}, 60_000 * SCHEMAS);
afterAll(() => keyspace?.drop());

const sorted = (rows) =>
  rows
    .map((row) =>
      JSON.stringify(row, (_, value) =>
        value?.constructor === Object ? Object.entries(value).sort() : value,
      ),
    )
    .sort();

async function runCase(app, table: RealTable, seed: string) {
  const dice = new Dice(seed);
  const isUpsert = dice.chance(0.15);
  const undoable = !isUpsert && dice.chance(0.25);
  const model = await table.refill(dice, undoable ? 0 : 0.3);
  const before = sorted(model.contents());
  const { request: asked, matched, apply } = (isUpsert ? randomUpsert : randomSweep)(dice, model);
  const writes = asked.action !== 'count';
  const gates = [{ dryRun: true }, { approval: true }, { maxRows: matched }, { maxRows: 2 }];
  const request: any = {
    ...asked,
    ...(writes && dice.chance(0.35) && dice.one(gates)),
    ...(writes && undoable && { undoable }),
    table: table.name,
    throughput: dice.chance(0.3)
      ? undefined
      : {
          pageSize: dice.one([1, 2, 3, 7]),
          lanes: dice.between(1, 3),
          rangeRows: dice.one([8, 1000]),
          batchRows: dice.one([1, 3, 100]),
        },
  };

  const story = `case "${seed}"\n${createTableCql(table.name, table.schema)}\n${JSON.stringify(request)}\n`;
  const expectTable = async (rows) => expect(sorted(await table.contents()), story).toEqual(rows);
  const expectJob = (job, expected) =>
    expect(job, story + JSON.stringify(job.error ?? job.detail)).toMatchObject(expected);
  const control = async (job, verb) =>
    (await app.request('POST', `/jobs/${job.id}/${verb}?wait=120`, {})).body;

  let job = await app.job(request);
  if (matched > request.maxRows) {
    expectJob(job, { state: 'failed', error: { code: 'too_many_rows' }, counts: { written: 0 } });
    return expectTable(before);
  }
  if (request.approval && job.state === 'awaitingApproval') {
    expectJob(job, { counts: { matched, written: 0 } });
    await expectTable(before);
    job = await control(job, 'approve');
  } else if (request.approval) {
    expect(matched, story).toBe(0);
  }

  const wrote = writes && !request.dryRun;
  if (wrote) apply();
  const counts = { matched, written: wrote ? matched : 0, skipped: 0, rejected: 0 };
  expectJob(job, { state: 'succeeded', counts });
  await expectTable(sorted(model.contents()));

  if (!wrote || !undoable) return;
  expectJob(await control(job, 'undo'), { state: 'succeeded', counts: { skipped: 0 } });
  await expectTable(before);
}

describe.each(DIALECTS)('random jobs in the %s dialect', (name) => {
  let dialect, app;

  beforeAll(async () => {
    const faults = { shortPages: 0.1, emptyPages: 0.1, refusePagingStates: 0.01 };
    dialect = await startDialect(name, { physicalPartitions: 3, faults });
    // So short that most activities end in the middle of a range.
    app = await startApp({ env: { ...dialect.env, RINGSWEEP_ACTIVITY_SECONDS: '0.02' } });
  });
  afterAll(async () => {
    await app?.stop();
    await dialect?.stop();
  });

  test.concurrent.each(Array.from({ length: SCHEMAS }, (_, index) => index))(
    'leave the rows and give the counts that the model does, on schema %i',
    async (index) => {
      for (let at = 0; at < CASES; at++)
        await runCase(app, tables[index]!, `${SEED} ${name} ${index} ${at}`);
    },
    CASES * 15_000,
  );
});

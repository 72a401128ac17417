import { z } from 'zod';
import { problemSchema } from '../contract/job.js';
import { healthSchema, type Health } from '../contract/resources.js';
import { toProblem } from '../jobs/failure.js';
import { RECORDS } from '../jobs/record.js';
import { probeWrites } from '../store/write-probe.js';
import { json, problem } from './responses.js';
import { route } from './route.js';

async function check<T extends object>(attempt: () => Promise<T>) {
  try {
    return { ok: true, ...(await attempt()) };
  } catch (error) {
    return { ok: false, error: toProblem(error) };
  }
}

export const healthRoute = route({
  name: 'getHealth',
  method: 'GET',
  path: 'health',
  summary: 'Tell whether the database can be reached and the store written',
  answers: { 200: healthSchema, 503: z.object({ ...healthSchema.shape, ...problemSchema.shape }) },
  async handle({ app }) {
    const [database, store]: [Health['database'], Health['store']] = await Promise.all([
      check(async () => {
        const session = await app.databases.get().connection.session();
        await session.listTables();
        return { dialect: session.dialect.name };
      }),
      check(async () => {
        await app.store.state.list(RECORDS, { limit: 1 });
        await probeWrites(app.store.state);
        return {};
      }),
    ]);
    const health: Health = { ok: database.ok && store.ok, database, store };
    const error = database.error ?? store.error;
    return error ? problem({ ...error, status: 503, ...health }) : json(health);
  },
});

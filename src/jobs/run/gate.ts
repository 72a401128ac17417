import { RingsweepError } from '../../contract/errors.js';
import type { Counts, Sample } from '../../contract/job.js';
import type { Plan } from '../../plan/plan.js';
import { Document } from '../../store/documents.js';
import type { Store } from '../../store/store.js';
import type { Change } from '../../sweep/change.js';
import { decodeChanges } from '../../sweep/changes.js';
import { upsertChanges } from '../../sweep/input/merge.js';
import { pathsOf } from '../../sweep/paths.js';
import { inputSlice, manifestOf } from '../../sweep/range.js';
import { SAMPLE_ROWS, sampleOf } from '../../sweep/sample.js';
import { readStored } from '../../sweep/stored.js';
import { checkFiles } from '../pins.js';
import { recordOf, type JobRecord, type Totals } from '../record.js';
import type { Services } from '../services.js';
import { tidyIfEnded } from './settle.js';
import { readForJob } from './side-reading.js';

/** The search for a sample of a very selective job gives up after this many chunks. */
const MOST_LOOKS = 2000;

export function sampleDocument(
  store: Store,
  id: string,
  dryRun = false,
): Document<{ rows: Sample }> {
  return new Document(store.state, pathsOf(id).sample(dryRun), true);
}

/**
 * Everything is staged and nothing written: the last moment at which a job can be refused whole.
 * Takes the sample, and gives the job's own totals with the cost of that.
 */
export async function passGate(
  services: Services,
  record: JobRecord,
  { matched }: Counts,
): Promise<Totals> {
  const { store, plans } = services;
  const { spec, plan } = await plans.of(store, record);
  const { maxRows = Infinity, dryRun, approval } = spec.request;
  if (matched > maxRows) {
    const detail = `${matched} rows match and maxRows is ${maxRows}, so nothing was written. Narrow the selection, or raise maxRows.`;
    throw new RingsweepError('too_many_rows', detail);
  }
  await checkFiles(services, spec);
  if (spec.undone && !(await recordOf(store, spec.undone.jobId).read())?.value.keptUntil) {
    throw new RingsweepError(
      'not_undoable',
      `The old values of the job ${spec.undone.jobId} were removed while they were being read.`,
    );
  }
  if (!dryRun && (!approval || record.approved)) return record.base;

  const changes = matched > 0 ? await firstChanges(store, record, plan, matched) : [];
  const { result: rows, base } = await readForJob(services, record, (reading) =>
    sampleOf(reading, changes),
  );
  await sampleDocument(store, record.id, dryRun).write({ rows });
  await tidyIfEnded(store, record.id);
  return base;
}

async function firstChanges(
  store: Store,
  record: JobRecord,
  plan: Plan,
  matched: number,
): Promise<Change[]> {
  let changes: Change[] = [];
  let looks = 0;
  for await (const chunk of chunksOf(store, record, plan)) {
    changes = changes.concat(chunk);
    const rows = changes.filter(({ kind }) => kind === 'regular').length;
    if (rows >= Math.min(SAMPLE_ROWS, matched) || ++looks >= MOST_LOOKS) break;
  }
  return changes;
}

async function* chunksOf(
  store: Store,
  { id, layout, input }: JobRecord,
  { table, mutation }: Plan,
): AsyncGenerator<Change[]> {
  const shelf = { store, paths: pathsOf(id), ranges: layout?.ranges ?? 0 };
  for (let range = 0; range < shelf.ranges; range++) {
    if (mutation?.verb === 'insert') {
      yield input?.pieces
        ? upsertChanges(table, mutation, await inputSlice(shelf, 0, range), 0).all()
        : [];
      continue;
    }
    const part = (await manifestOf(shelf, range).read())?.value.parts[0];
    yield part ? decodeChanges(await readStored(store.state, part.name)) : [];
  }
}

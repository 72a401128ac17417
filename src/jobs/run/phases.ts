// What has to be decided between one phase and the next.
import { RingsweepError } from '../../contract/errors.js';
import type { Survey } from '../../files/input.js';
import { outlineOf, warningsOf } from '../../plan/outline.js';
import { layOut } from '../../plan/sizing.js';
import { Document } from '../../store/documents.js';
import type { Store } from '../../store/store.js';
import { readSurvey } from '../../sweep/input/input-files.js';
import { measure } from '../../sweep/measure.js';
import { pathsOf } from '../../sweep/paths.js';
import { mapInPool, upTo } from '../../sweep/pool.js';
import { missing } from '../../sweep/stored.js';
import { patiently } from '../failure.js';
import type { Planned } from '../plan-cache.js';
import type { JobRecord, Phase } from '../record.js';
import { listRejects, SHOWN_REJECTS, tooManyRejects } from '../rejects.js';
import type { Services } from '../services.js';
import { inputFilesOf, planOf } from '../spec.js';
import { tallyOf } from '../tally.js';
import { listExported } from './exported.js';
import { passGate } from './gate.js';
import type { Lane } from './lane.js';
import { readForJob } from './side-reading.js';

type Patch = Partial<JobRecord>;
type Lanes = readonly (Lane | undefined)[];

const FILE_LANES = 8;
const MOST_WARNINGS = 20;

/** The change to the record that takes a job out of a phase whose lanes have finished. */
export async function leavePhase(
  services: Services,
  record: JobRecord,
  lanes: Lanes,
): Promise<Patch> {
  const planned = await services.plans.of(services.store, record);
  const next = record.phases[record.phases.indexOf(record.phase) + 1]!;
  let job = { ...record, ...(await conclude(services, record, planned, lanes)) };

  const atGate =
    planned.plan.mutation &&
    planned.plan.gated &&
    record.phase !== 'applying' &&
    (next === 'applying' || next === 'done');
  if (atGate) {
    const tally = tallyOf(job, lanes);
    job = { ...job, base: await passGate(services, job, tally.counts) };
    if (next === 'applying' && planned.spec.request.approval && !job.approved) {
      return { ...decided(job), state: 'awaitingApproval', tally: tallyOf(job, lanes) };
    }
  }
  if (next === 'done' && planned.spec.destination) await listExported(services.store, job, planned);

  const units = unitsOf(job, planned, next);
  const onFiles = next === 'surveying' || next === 'reading';
  const width = Math.min(
    units,
    onFiles ? (job.throughput.lanes ?? FILE_LANES) : (job.layout?.lanes ?? 0),
  );
  return {
    ...decided(job),
    phase: next,
    units,
    lanes: width,
    lanesUsed: Math.max(job.lanesUsed, width),
  };
}

/** Only these fields: the controls may have been changed meanwhile. */
function decided({ layout, input, outline, warnings, base }: JobRecord): Patch {
  return { layout, input, outline, warnings, base };
}

function unitsOf({ input, layout }: JobRecord, { spec }: Planned, phase: Phase): number {
  if (phase === 'surveying') return inputFilesOf(spec)?.files.length ?? 0;
  if (phase === 'reading') return input?.pieces ?? 0;
  return phase === 'done' ? 0 : (layout?.ranges ?? 0);
}

async function conclude(
  services: Services,
  record: JobRecord,
  planned: Planned,
  lanes: Lanes,
): Promise<Patch> {
  if (record.phase === 'surveying') return concludeSurveys(services, record, planned);
  if (record.phase === 'reading') return concludeReading(services, record, planned, lanes);
  return record.layout || inputFilesOf(planned.spec) ? {} : cutRanges(services, record, planned);
}

async function cutRanges(
  services: Services,
  record: JobRecord,
  { spec, plan }: Planned,
): Promise<Patch> {
  const { settings } = services;
  const budget = { throughput: record.throughput, cap: settings.RINGSWEEP_RU_PER_SECOND };
  const { result: layout, base } = await readForJob(services, record, async (reading, session) => {
    const partitions = () => session.physicalPartitions(spec.table);
    const { rows, rowsPerPartition } = await measure(reading);
    const physicalPartitions = await patiently(
      partitions,
      settings.RINGSWEEP_OUTAGE_SECONDS * 1000,
    );
    return layOut(plan, budget, rows, { physicalPartitions, rowsPerPartition });
  });
  return { layout, base };
}

interface FirstPieces {
  /** The number of each file's first piece. */
  readonly firsts: readonly number[];
}

export async function readFirstPieces(store: Store, id: string): Promise<readonly number[]> {
  const found = await new Document<FirstPieces>(store.state, pathsOf(id).pieces).read();
  if (!found) throw missing(pathsOf(id).pieces);
  return found.value.firsts;
}

async function concludeSurveys(
  { store, settings }: Services,
  record: JobRecord,
  { plan }: Planned,
): Promise<Patch> {
  const paths = pathsOf(record.id);
  const surveys = await mapInPool(16, upTo(record.units), (file) =>
    readSurvey({ store, paths }, file),
  );
  let pieces = 0;
  const firsts = surveys.map((survey) => (pieces += survey.pieces.length) - survey.pieces.length);
  await new Document<FirstPieces>(store.state, paths.pieces).write({ firsts });

  const cap = settings.RINGSWEEP_RU_PER_SECOND;
  const rows = surveys.reduce((total, { records }) => total + records, 0);
  const hasEveryColumn = ({ layout: { records } }: Survey) =>
    records.type === 'csv' &&
    records.fields.filter((field) => typeof field === 'number').length ===
      plan.table.columns.length;
  const completeRows = !plan.request.ignoreNulls && surveys.every(hasEveryColumn);
  const warnings = new Set([
    ...warningsOf(plan, { cap, completeRows }),
    ...surveys.flatMap((survey) => survey.warnings),
  ]);
  return {
    layout: layOut(plan, { throughput: record.throughput, cap }, rows),
    input: { pieces, keyLength: plan.selection.lookupKey.length },
    warnings: [...warnings].slice(0, MOST_WARNINGS),
  };
}

async function concludeReading(
  { store }: Services,
  record: JobRecord,
  { spec, plan }: Planned,
  lanes: Lanes,
): Promise<Patch> {
  const { request, table } = spec;
  const { rejected } = tallyOf(record, lanes).counts;
  if (rejected > (request.maxRejects ?? 0)) {
    throw tooManyRejects(
      rejected,
      request,
      (await listRejects(store, record.id, SHOWN_REJECTS)).items,
    );
  }
  const lengths = lanes
    .flatMap((lane) => lane?.standing.keyLengths ?? [])
    .filter((length) => length !== null);
  const keyLength = Math.max(plan.selection.lookupKey.length, ...lengths);
  const shortest = Math.min(
    keyLength,
    ...lanes.map((lane) => lane?.standing.keyLengths?.[0] ?? Infinity),
  );
  if (shortest < keyLength) {
    const detail = `Some rows give the key column ${table.columns[shortest]!.name} and others do not, so nothing was written.`;
    throw new RingsweepError('invalid_rows', `${detail} Give the same key columns in every row.`);
  }
  return {
    input: { pieces: record.units, keyLength },
    outline: outlineOf(planOf(spec, keyLength)),
  };
}

import type { Session } from '../cassandra/session.js';
import type { JobRequest } from '../contract/job-request.js';
import type { PlanReport } from '../contract/job.js';
import { readPiece } from '../files/read-piece.js';
import { surveyFile } from '../files/survey.js';
import { cautionsOf, deletesEverything, outlineOf } from '../plan/outline.js';
import type { Plan } from '../plan/plan.js';
import { layOut, tune } from '../plan/sizing.js';
import { estimateOf, probe, type InputPreview } from '../sweep/estimate.js';
import { sourceOf, type InputFiles } from '../sweep/input/input-files.js';
import { Router } from '../sweep/input/router.js';
import type { Reading } from '../sweep/sweep.js';
import { prepare } from './prepare.js';
import type { Shared } from './services.js';
import { inputFilesOf, planOf } from './spec.js';

/** A request answers within seconds, or says that the database is out of reach. */
const REQUEST_PATIENCE_MS = 4000;
const MOST_SURVEYED_BYTES = 64 * 2 ** 20;

/** Reads on behalf of a request, under the cap on all jobs. */
export async function readForRequest<T>(
  { pacing, settings }: Shared,
  session: Session,
  plan: Plan,
  read: (reading: Reading) => Promise<T>,
): Promise<T> {
  const tuning = tune(plan, { throughput: {}, cap: settings.RINGSWEEP_RU_PER_SECOND }, 8);
  const paced = pacing.open(session, {
    concurrency: tuning.concurrency,
    patienceMs: REQUEST_PATIENCE_MS,
  });
  try {
    return await read({ plan, tuning, paced });
  } finally {
    await paced.close();
  }
}

/** What a job would do, and roughly at what cost. Writes nothing. */
export async function previewJob(shared: Shared, request: JobRequest): Promise<PlanReport> {
  const { session, spec, inline, warnings } = await prepare(shared, request, {
    id: 'preview',
    now: Date.now(),
  });
  const files = inputFilesOf(spec);
  const input: InputPreview | undefined = files
    ? await previewFiles(shared, files)
    : inline && { piece: inline, rows: inline.accepted, exact: true };
  const keyLength = input?.piece?.keyLength;
  const plan = planOf(spec, keyLength);
  // As a dry run, so that the sample has rows and not wide tombstones.
  const trial = planOf({ ...spec, request: { ...spec.request, dryRun: true } }, keyLength);
  const findings = await readForRequest(shared, session, trial, (reading) => probe(reading, input));

  const budget = {
    throughput: request.throughput ?? {},
    cap: shared.settings.RINGSWEEP_RU_PER_SECOND,
  };
  const physicalPartitions = input ? undefined : await session.physicalPartitions(spec.table);
  const { exact, matched, size, rowsPerPartition } = findings;
  const takesAll =
    request.action === 'delete' &&
    plan.selection.lookupKey.length === 0 &&
    exact &&
    Boolean(matched) &&
    matched === size;
  const rejected = input?.piece?.rejected ?? 0;
  const cautions = [
    ...cautionsOf(plan),
    ...(input?.warnings ?? []),
    ...(takesAll ? [deletesEverything(request.columns)] : []),
    ...(rejected > 0
      ? [
          `The input has at least ${rejected} bad ${rejected === 1 ? 'row' : 'rows'}; a dry run lists them.`,
        ]
      : []),
  ];
  return {
    ...outlineOf(plan),
    ranges: layOut(plan, budget, input?.rows ?? size ?? 0, { physicalPartitions, rowsPerPartition })
      .ranges,
    estimate: estimateOf({ plan }, budget, findings),
    sample: findings.sample,
    warnings: [...new Set([...cautions, ...warnings])],
  };
}

/** The first piece of the first file that has any bytes, standing for them all. */
async function previewFiles(
  { store }: Shared,
  { files, wanted, routing }: InputFiles,
): Promise<InputPreview> {
  const file = files.find(({ size }) => size > 0) ?? files[0]!;
  if (file.size > MOST_SURVEYED_BYTES) return { piece: undefined, rows: null, exact: false };
  const source = sourceOf(store.files, file);
  let decoded: Buffer | undefined;
  const keep = (index: number, bytes: Buffer) => {
    if (index === 0) decoded = Buffer.from(bytes);
    return Promise.resolve();
  };
  const { layout, pieces, records, warnings } = await surveyFile(source, wanted, { keep });
  const router = new Router(routing, file.name);
  const [first] = pieces;
  if (first)
    readPiece(
      decoded ?? (await source.read(first.start, first.end)),
      first,
      layout,
      wanted,
      router,
    );
  const piece = router.finish();
  const exact = files.length === 1 && pieces.length <= 1;
  const bytes = files.reduce((total, { size }) => total + size, 0);
  return {
    piece,
    rows: exact ? piece.accepted : Math.round((records * bytes) / Math.max(1, file.size)),
    exact,
    warnings,
  };
}

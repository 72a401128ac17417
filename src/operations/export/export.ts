import type { Operation, Pass } from '../../jobs/operation.js';
import type { JobSpec } from '../../jobs/spec.js';
import { namedColumns } from '../../plan/named-columns.js';
import { outlineSelection } from '../../plan/outline.js';
import { planReads, planSelection } from '../../plan/plan.js';
import { countPass } from '../passes/count.js';
import { openingPasses } from '../passes/planning.js';
import { overRanges } from '../passes/range-work.js';
import { chooseDestination, splitFormat } from './destination.js';
import { exportRange } from './export-range.js';
import type { Destination } from './export-sink.js';
import { exportedDocument, listExportedFiles } from './exported-files.js';
import { claimOutput, releaseOutput } from './output-claims.js';

interface ExportExtras {
  /** A dry run has none. */
  readonly destination?: Destination;
}

/** Writes the selected rows to files. */
export const exportOperation: Operation<ExportExtras> = {
  inputRows: 'keys',
  inputFormat: (request) => splitFormat(request).read,

  async prepare(request, { files }, jobId) {
    return request.dryRun ? {} : { destination: await chooseDestination(request, files, jobId) };
  },

  plan(input) {
    const { selection } = planSelection(input);
    const shownColumns = exportedColumns(input);
    const plan = planReads(input, selection, { workload: 'read', leading: shownColumns });
    return { ...plan, shownColumns, outline: () => outlineSelection(plan) };
  },

  passes: (spec) => [
    ...openingPasses(spec, 'keys'),
    spec.destination ? exportPass(spec, spec.destination) : countPass,
  ],

  async onCreate(store, jobId, { request, destination }) {
    if (destination && request.output !== undefined)
      await claimOutput(store, request.output, jobId);
  },

  async onEnd(store, jobId, { request }) {
    if (request.output !== undefined) await releaseOutput(store, request.output, jobId);
  },

  async results(store, jobId, { destination }) {
    return { files: destination && (await exportedDocument(store, jobId).read())?.value.files };
  },
};

export function exportedColumns({ request, table }: Pick<JobSpec, 'request' | 'table'>) {
  return request.columns ? namedColumns(table, request.columns) : table.columns;
}

function exportPass(spec: JobSpec, destination: Destination): Pass {
  const columns = exportedColumns(spec);
  return {
    key: 'staging',
    shownAs: 'staging',
    weight: 5,
    work: overRanges((context, record, range) =>
      exportRange(context, record, range, columns, destination),
    ),
    async finish({ store, record }) {
      await listExportedFiles(store, record, columns, destination);
      return {};
    },
  };
}

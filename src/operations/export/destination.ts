import { fieldError } from '../../contract/errors.js';
import type { FileFormat } from '../../contract/file-format.js';
import type { JobRequest } from '../../contract/job-request.js';
import { checkFileFormat } from '../../files/check-format.js';
import { inField } from '../../input/pin-files.js';
import type { Container } from '../../store/store.js';
import type { Destination } from './export-sink.js';

const OUTPUT_FIELDS: readonly string[] = ['type', 'delimiter', 'header', 'null', 'spreadsheet'];

/** An export with a file of keys has one `format` for both. Each field goes where it can apply. */
export function splitFormat({
  file,
  format = {},
}: JobRequest): Record<'read' | 'write', FileFormat> {
  const isOutput = (field: string) => file === undefined || OUTPUT_FIELDS.includes(field);
  const part = (output: boolean): FileFormat =>
    Object.fromEntries(Object.entries(format).filter(([field]) => isOutput(field) === output));
  const write = part(true);
  checkFileFormat(write, 'write');
  return { read: part(false), write };
}

/** Refuses a place that holds an earlier export, whose parts would mix with the new ones. */
export async function chooseDestination(
  request: JobRequest,
  files: Container,
  jobId: string,
): Promise<Destination> {
  const prefix = request.output ?? `exports/${jobId}/`;
  const { entries } = await inField('output', files.list(`${prefix}part-`, { limit: 1 }));
  const [taken] = entries;
  if (!taken) return { prefix, format: splitFormat(request).write };
  const message = `${taken.name} exists; delete the earlier export, or choose another prefix`;
  throw fieldError('file_conflict', 'output', message);
}

// The files that a request names: those it reads, and the place it exports to.
import { fieldError, hasCode } from '../contract/errors.js';
import type { FileFormat } from '../contract/file-format.js';
import type { JobRequest } from '../contract/job-request.js';
import { LIMITS } from '../contract/limits.js';
import { checkFileFormat } from '../files/check-format.js';
import { listAll, type Container } from '../store/store.js';
import type { PinnedFile } from '../sweep/input/input-files.js';
import type { Destination } from '../sweep/stage/sinks.js';

const OUTPUT_FIELDS: readonly string[] = ['type', 'delimiter', 'header', 'null', 'spreadsheet'];

/** An export with a file of keys has one `format` for both: each field goes where it can apply. */
export function formatsOf({ action, file, format = {} }: JobRequest): {
  read: FileFormat;
  write: FileFormat;
} {
  const isOutput = (field: string) =>
    action === 'export' && (file === undefined || OUTPUT_FIELDS.includes(field));
  const part = (output: boolean): FileFormat =>
    Object.fromEntries(Object.entries(format).filter(([field]) => isOutput(field) === output));
  const formats = { read: part(false), write: part(true) };
  checkFileFormat(formats.read, 'read');
  checkFileFormat(formats.write, 'write');
  return formats;
}

export async function pinFiles(files: Container, name: string): Promise<PinnedFile[]> {
  const found = await inField<PinnedFile[] | PinnedFile | undefined>(
    'file',
    name.endsWith('/') ? filesUnder(files, name) : files.stat(name),
  );
  const pinned = [found ?? []]
    .flat()
    .map((entry) => ({ name: entry.name, size: entry.size, etag: entry.etag }));
  if (pinned.length > 0) return pinned;
  const what = name.endsWith('/') ? `there are no files under ${name}` : `there is no file ${name}`;
  throw fieldError(
    'invalid_request',
    'file',
    `${what}; upload with PUT /files/{name}, and end a folder's name in /`,
  );
}

async function filesUnder(files: Container, folder: string): Promise<PinnedFile[]> {
  const found: PinnedFile[] = [];
  for await (const entry of listAll(files, folder)) {
    // Such as Spark's _SUCCESS, _temporary/ and .crc files.
    if (/(^|\/)[_.]/.test(entry.name.slice(folder.length))) continue;
    if (found.push(entry) > LIMITS.inputFiles) {
      throw fieldError('too_large', 'file', `a job reads at most ${LIMITS.inputFiles} files`);
    }
  }
  return found;
}

/** Refuses a place that holds an earlier export, whose parts would mix with the new ones. */
export async function destinationOf(
  files: Container,
  prefix: string,
  format: FileFormat,
): Promise<Destination> {
  const { entries } = await inField('output', files.list(`${prefix}part-`, { limit: 1 }));
  const [taken] = entries;
  if (taken)
    throw fieldError(
      'file_conflict',
      'output',
      `${taken.name} exists; delete the earlier export, or choose another prefix`,
    );
  return { prefix, format };
}

async function inField<T>(path: string, lookup: Promise<T>): Promise<T> {
  try {
    return await lookup;
  } catch (error) {
    throw hasCode(error, 'invalid_request')
      ? fieldError('invalid_request', path, error.message)
      : error;
  }
}

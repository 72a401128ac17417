// The first release plans an action that it does not know as a delete, and ignores a field that it
// does not know. It refuses only a stored version other than 1. So a job or a purge is stored under
// the version of the oldest release that understands the whole of its request.

/** The version of a request that no earlier release understands. */
export const NEWEST_REQUEST_VERSION = 2;

/** What a release knows of a value: all of it, some fields of an object, or some choices. */
type Known = true | readonly string[] | { readonly [field: string]: Known };

const all = (...fields: string[]) =>
  Object.fromEntries(fields.map((field) => [field, true as const]));

const V1_THROUGHPUT = all(
  ...['ruPerSecond', 'rowsPerSecond', 'lanes', 'concurrency', 'pageSize', 'batchRows', 'rangeRows'],
);
const V1_ALWAYS = {
  ...all('action', 'table', 'rows', 'file', 'maxRejects', 'maxDuration'),
  throughput: V1_THROUGHPUT,
  format: {
    ...all('delimiter', 'header', 'columns', 'null', 'timeZone', 'spreadsheet'),
    type: ['csv', 'jsonl', 'json'],
    escape: ['"', '\\'],
    encoding: ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'],
    decimal: ['.', ','],
    dateOrder: ['ymd', 'dmy', 'mdy'],
    blob: ['hex', 'base64'],
    source: ['cqlsh', 'dsbulk', 'spark'],
  },
};
const V1_SELECTING = {
  ...all('where', 'params', 'all', 'readConsistency'),
  optimize: all('pushdown', 'widen'),
};
const V1_WRITING = all('consistency', 'dryRun', 'maxRows', 'approval');

/**
 * The requests of each earlier version, by action, oldest first. These describe released code, so
 * they never change. Whatever is missing from them takes the newest version by itself.
 */
const RELEASED: readonly Readonly<Record<string, Known>>[] = [
  {
    delete: { ...V1_ALWAYS, ...V1_SELECTING, ...V1_WRITING, ...all('columns', 'undoable') },
    update: { ...V1_ALWAYS, ...V1_SELECTING, ...V1_WRITING, ...all('set', 'ttl', 'undoable') },
    upsert: { ...V1_ALWAYS, ...V1_WRITING, ...all('ttl', 'ignoreNulls') },
    count: { ...V1_ALWAYS, ...V1_SELECTING },
    export: { ...V1_ALWAYS, ...V1_SELECTING, ...all('columns', 'output', 'dryRun') },
    undo: {
      ...all('action', 'table', 'job', 'consistency', 'readConsistency', 'dryRun'),
      throughput: V1_THROUGHPUT,
    },
  },
];

export function requestVersion(request: { readonly action: string }): number {
  const at = RELEASED.findIndex((actions) => isKnownField(actions, request.action, request));
  return at < 0 ? NEWEST_REQUEST_VERSION : at + 1;
}

function isKnownField(known: Readonly<Record<string, Known>>, field: string, value: unknown) {
  return value === undefined || (Object.hasOwn(known, field) && isKnown(known[field]!, value));
}

function isKnown(known: Known, value: unknown): boolean {
  if (known === true) return true;
  if (Array.isArray(known)) return known.includes(value);
  return Object.entries(value as object).every(([field, item]) =>
    isKnownField(known as Record<string, Known>, field, item),
  );
}

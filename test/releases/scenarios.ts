// The jobs that a release is made to store. Each has a table of its own, as tables.ts fills it.
import type { DialectName } from '../support/dialects.js';

/** A moment is known by what the job is about to save: its record, or a lane that it lets go of. */
export const MOMENTS = {
  planning: (saved) => saved.state === 'running' && saved.phase !== 'planning',
  surveying: (saved) => saved.phase === 'surveying' && saved.held === false,
  reading: (saved) => saved.phase === 'reading' && saved.held === false,
  staging: (saved) => saved.phase === 'staging' && saved.held === false,
  'mid-range': ({ held, standing }) => held === false && standing.cursor?.scanned > 7,
  'mid-chunk': ({ held, standing }) =>
    held === false && standing.cursor?.outcomes?.length > 2 && standing.counts.written > 2,
  'between chunks': ({ held, standing }) => held === false && standing.cursor?.chunk > 0,
} satisfies Record<string, (saved: any) => boolean>;

type Cause = 'pause' | 'kill' | 'outage';

export interface Scenario {
  name: string;
  request: Record<string, unknown>;
  /** Without this, the job runs until it rests by itself. */
  stop?: { by: Cause; at: keyof typeof MOMENTS };
  /** The request runs to its end, and the scenario's job is its undo. */
  undone?: boolean;
  /** A purge starts the job. */
  purge?: boolean;
  /** The job is canceled once it rests. */
  canceled?: boolean;
  /** It runs on the imitation of Cosmos DB too. */
  cosmos?: boolean;
}

const stop = (by: Cause, at: keyof typeof MOMENTS) => ({ stop: { by, at } });

const keys = Array.from({ length: 24 }, (_, at) => ({ p: at % 9, c: at % 5 }));
const rows = keys.map((key, at) => ({ ...key, n: -at, log: [at, at], tags: ['new'] }));
const toCsv = (some: object[]) => some.map((row) => `${Object.values(row).join()}\n`).join('');

export const FILES: Record<string, string | Buffer> = {
  'keys/1.csv': `p,c\n${toCsv(keys.slice(0, 12))}`,
  'keys/2.csv': `p,c\n${toCsv(keys.slice(12))}`,
  // A file that is not UTF-8 is stored again, decoded, when it is surveyed.
  'rows/1.csv': Buffer.from('\uFEFFp,c,n,note\n1,1,-1,café\n9,0,nine,bad\n9,1,-2,\n', 'utf16le'),
  'rows/2.jsonl': [...rows, { p: 'x', c: 1 }].map((row) => `${JSON.stringify(row)}\n`).join(''),
};

const deleteRows = { action: 'delete', where: 'n % 10 < 4' };
const deleteSlice = { action: 'delete', where: 'c >= 2' };
const deletePartitions = { action: 'delete', where: 'p != 2' };
const deleteColumns = { action: 'delete', where: 'n < 60', columns: ['note', 'tags'] };
const deleteByFile = { action: 'delete', file: 'keys/' };
const update = {
  action: 'update',
  where: 'n < 65',
  set: "n = n + 100, note = 'new', s = 'moved', log = log + [9], tags = tags - {'a'}, attrs = attrs + {'z': 1}",
};
const upsertFile = { action: 'upsert', file: 'rows/', maxRejects: 5 };
const updateByFile = { ...update, file: 'keys/' };
const count = { action: 'count', where: 'n % 2 = 0' };
const countByFile = { ...count, file: 'keys/' };
const exportRows = { action: 'export', where: 'n % 10 < 4' };
const exportByFile = { action: 'export', file: 'keys/' };
const undoable = true;
const approval = true;
const cosmos = true;

const undo = { request: { ...deleteRows, undoable }, undone: true };

/**
 * Every action in every state in which it can rest. A count, an export and an undo take no
 * approval, and only a delete and an update can be undone. Only a job with a file surveys and reads.
 * An upsert does not stage, and a count and an export do not apply.
 */
const SCENARIOS: Scenario[] = [
  { name: 'a delete awaiting approval', request: { ...deleteRows, approval, undoable }, cosmos },
  { name: 'a delete of slices awaiting approval', request: { ...deleteSlice, approval }, cosmos },
  { name: 'an update awaiting approval', request: { ...update, approval } },
  { name: 'an upsert of a file awaiting approval', request: { ...upsertFile, approval } },
  { name: 'a delete paused in planning', request: deleteRows, ...stop('pause', 'planning') },
  { name: 'an update paused in planning', request: update, ...stop('pause', 'planning') },
  { name: 'an upsert paused in planning', request: upsertFile, ...stop('pause', 'planning') },
  { name: 'a count paused in planning', request: count, ...stop('pause', 'planning') },
  { name: 'an export paused in planning', request: exportRows, ...stop('pause', 'planning') },
  { name: 'an undo paused in planning', ...undo, ...stop('pause', 'planning') },
  {
    name: 'a delete by file paused in surveying',
    request: deleteByFile,
    ...stop('pause', 'surveying'),
  },
  {
    name: 'an update by file paused in surveying',
    request: updateByFile,
    ...stop('pause', 'surveying'),
  },
  {
    name: 'a count by file paused in surveying',
    request: countByFile,
    ...stop('pause', 'surveying'),
  },
  {
    name: 'an export by file paused in surveying',
    request: exportByFile,
    ...stop('pause', 'surveying'),
  },
  { name: 'an upsert paused in surveying', request: upsertFile, ...stop('pause', 'surveying') },
  {
    name: 'a delete by file paused in reading',
    request: deleteByFile,
    ...stop('pause', 'reading'),
  },
  {
    name: 'an update by file paused in reading',
    request: updateByFile,
    ...stop('pause', 'reading'),
  },
  { name: 'an upsert paused in reading', request: upsertFile, ...stop('pause', 'reading') },
  { name: 'a count by file paused in reading', request: countByFile, ...stop('pause', 'reading') },
  {
    name: 'an export by file paused in reading',
    request: exportByFile,
    ...stop('pause', 'reading'),
  },
  {
    name: 'a delete paused in staging',
    request: { ...deleteRows, maxRows: 100 },
    ...stop('pause', 'mid-range'),
  },
  { name: 'an undo paused in staging', ...undo, ...stop('pause', 'staging') },
  {
    name: 'an update paused in staging',
    request: { ...update, maxRows: 100 },
    ...stop('pause', 'mid-range'),
    cosmos,
  },
  {
    name: 'a delete of slices paused in its scan',
    request: deleteSlice,
    ...stop('pause', 'mid-range'),
  },
  {
    name: 'a count paused in its scan',
    request: count,
    ...stop('pause', 'mid-range'),
  },
  {
    name: 'an export paused in its scan',
    request: { action: 'export', output: 'exported/' },
    ...stop('pause', 'mid-range'),
    cosmos,
  },
  {
    name: 'a delete of partitions paused in applying',
    request: deletePartitions,
    ...stop('pause', 'mid-chunk'),
  },
  {
    name: 'a delete of columns paused in applying',
    request: { ...deleteColumns, undoable },
    ...stop('pause', 'mid-chunk'),
  },
  { name: 'an update paused in applying', request: update, ...stop('pause', 'mid-chunk') },
  {
    name: 'an upsert of rows paused in applying',
    request: { action: 'upsert', rows },
    ...stop('pause', 'mid-chunk'),
  },
  {
    name: 'an undo paused in applying',
    request: { ...deleteRows, undoable },
    undone: true,
    ...stop('pause', 'between chunks'),
  },
  {
    name: 'an update killed in applying',
    request: { ...update, undoable },
    ...stop('kill', 'mid-chunk'),
    cosmos,
  },
  {
    name: 'a delete by inline keys killed in applying',
    request: { action: 'delete', rows: keys },
    ...stop('kill', 'between chunks'),
  },
  {
    name: 'an upsert killed in applying',
    request: upsertFile,
    ...stop('kill', 'mid-chunk'),
    cosmos,
  },
  { name: 'a count killed in its scan', request: count, ...stop('kill', 'mid-range') },
  { name: 'an export killed in its scan', request: exportRows, ...stop('kill', 'mid-range') },
  { name: 'an undo killed in applying', ...undo, ...stop('kill', 'between chunks') },
  { name: 'a delete failed in applying', request: deleteRows, ...stop('outage', 'mid-chunk') },
  { name: 'an update failed in applying', request: update, ...stop('outage', 'mid-chunk') },
  { name: 'an upsert failed in applying', request: upsertFile, ...stop('outage', 'mid-chunk') },
  { name: 'a count failed in its scan', request: count, ...stop('outage', 'mid-range') },
  { name: 'an export failed in its scan', request: exportRows, ...stop('outage', 'mid-range') },
  { name: 'an undo failed in applying', ...undo, ...stop('outage', 'between chunks') },
  {
    name: 'an undoable delete canceled in applying',
    request: { ...deleteByFile, undoable },
    ...stop('pause', 'between chunks'),
    canceled: true,
  },
  { name: 'an undoable update that ended', request: { ...update, undoable }, cosmos },
  {
    name: 'an undoable delete of partitions that ended',
    request: { ...deletePartitions, undoable },
  },
  { name: 'an upsert that ended', request: upsertFile },
  { name: 'a count that ended', request: count },
  { name: 'an export that ended', request: exportRows },
  { name: 'an undo that ended', ...undo },
  { name: 'a dry run that ended', request: { ...update, dryRun: true } },
  {
    name: 'a purge that has run once',
    request: { action: 'delete', where: 'n > 40' },
    purge: true,
  },
];

export const listScenarios = (dialect: DialectName) =>
  SCENARIOS.filter((scenario) => dialect === 'cassandra' || scenario.cosmos);

/**
 * Small batches let a job stop within a chunk, and small pages within a range. A limit gives it a
 * budget's ledger.
 */
export const chooseThroughput = ({ stop }: Scenario) => ({
  lanes: stop ? 1 : 2,
  pageSize: stop?.at === 'mid-range' || stop?.at === 'staging' ? 4 : 100,
  batchRows: 2,
  rowsPerSecond: 5000,
});

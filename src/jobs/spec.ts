import type { ShownRequest } from '../contract/job-request.js';
import type { FileFormat } from '../contract/file-format.js';
import { DIALECTS, type DialectName } from '../cql/dialect.js';
import type { Table } from '../cql/table.js';
import { buildPlan, type Plan } from '../plan/plan.js';
import { Document } from '../store/documents.js';
import type { Store } from '../store/store.js';
import type { InputFiles, PinnedFile } from '../sweep/input/input-files.js';
import type { Routing } from '../sweep/input/router.js';
import { partitionLength } from '../sweep/keys.js';
import { pathsOf } from '../sweep/paths.js';
import type { Destination } from '../sweep/stage/sinks.js';
import type { Undone } from '../sweep/stage/stage-undo.js';
import { missing } from '../sweep/stored.js';

/** The part of a job that never changes: its request, and what it was planned against. */
export interface JobSpec {
  readonly request: ShownRequest;
  readonly table: Table;
  /** The marks of its database, as `Session.identity` gives them. */
  readonly database: readonly string[];
  readonly dialect: DialectName;
  readonly collectionMetadata: boolean;
  /** The value of `now()`. */
  readonly now: number;
  /** Where its input rows come from, if it has any. */
  readonly input:
    'inline' | { readonly files: readonly PinnedFile[]; readonly format: FileFormat } | null;
  readonly inlineRows?: number;
  readonly ruCap?: number;
  readonly destination?: Destination;
  readonly undone?: Undone;
  readonly purge?: string;
  /** Of a purge's `rows`, to tell whether the purge has been changed since. */
  readonly rowsDigest?: string;
}

export function specOf(store: Store, id: string): Document<JobSpec> {
  return new Document(store.state, pathsOf(id).spec, true);
}

export async function requireSpec(store: Store, id: string): Promise<JobSpec> {
  const found = await specOf(store, id).read();
  if (!found) throw missing(pathsOf(id).spec);
  return found.value;
}

/** Until its files are read, a job's keys are taken to be partition keys. */
export function planOf(spec: JobSpec, keyLength = partitionLength(spec.table)): Plan {
  return buildPlan({
    ...spec,
    dialect: DIALECTS[spec.dialect],
    inputKeyLength: spec.input ? keyLength : undefined,
    reversal: spec.undone,
  });
}

export function routingOf({ request, table, dialect }: JobSpec): Routing {
  return {
    table,
    dialect: DIALECTS[dialect],
    keysOnly: request.action !== 'upsert',
    ignoreNulls: request.ignoreNulls ?? false,
    maxRejects: request.maxRejects ?? 0,
  };
}

export function inputFilesOf(spec: JobSpec): InputFiles | undefined {
  if (spec.input === null || spec.input === 'inline') return undefined;
  const routing = routingOf(spec);
  const wanted = { table: spec.table, format: spec.input.format, keysOnly: routing.keysOnly };
  return { files: spec.input.files, wanted, routing };
}

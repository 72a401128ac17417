import { Document } from '../store/documents.js';
import { applyRange, START_OF_APPLY, type ChangeSet } from './apply/apply.js';
import { Changes } from './changes.js';
import { distinctKeys, upsertChanges } from './input/merge.js';
import { readSlice, rowsOf, type Slice } from './input/piece-format.js';
import { mapInPool, upTo } from './pool.js';
import type { Manifest } from './progress.js';
import type { Keys } from './read/lookup-reader.js';
import { changeSink, Chunks, countingSink, exportSink, type Destination } from './stage/sinks.js';
import { stageUndo, type Undone } from './stage/stage-undo.js';
import { stageRange } from './stage/stage.js';
import { missing, readStored } from './stored.js';
import type { Sweep } from './sweep.js';

/** What a range's work takes beside the plan. */
export interface Materials {
  /** How many routed pieces hold the input rows, if the job has any. */
  readonly pieces: number | undefined;
  /** The timestamp of an upsert's writes, in epoch milliseconds. */
  readonly createdAt: number;
  readonly destination: Destination | undefined;
  readonly undone: Undone | undefined;
}

type Shelf = Pick<Sweep, 'store' | 'paths' | 'ranges'>;

export function manifestOf(
  { store, paths }: Pick<Shelf, 'store' | 'paths'>,
  range: number,
): Document<Manifest> {
  return new Document(store.state, paths.manifest(range));
}

/** Stages a range and leaves it sealed: a gated job's first pass, and all of a count or export. */
export async function stageOnly(sweep: Sweep, materials: Materials, range: number): Promise<void> {
  const manifest = await seal(sweep, materials, range, new Chunks(sweep, range));
  if (!manifest) return;
  sweep.progress.count(manifest);
  sweep.progress.finishUnit();
}

/** Applies a range, first staging it unless the job is gated. */
export async function stageAndApply(
  sweep: Sweep,
  materials: Materials,
  range: number,
): Promise<void> {
  const { plan, progress } = sweep;
  const mutation = plan.mutation!;
  const chunks = new Chunks(sweep, range);
  let manifest: Manifest | undefined;
  if (!plan.gated && progress.cursor()?.kind !== 'apply') {
    manifest = await seal(sweep, materials, range, chunks);
    if (!manifest) return;
    progress.count(manifest);
    progress.moveTo(START_OF_APPLY);
  } else if (mutation.verb !== 'insert') {
    manifest = (await manifestOf(sweep, range).read())?.value;
    if (!manifest) throw missing(sweep.paths.manifest(range));
  }

  const set = manifest
    ? sealedSet(sweep, manifest, chunks.remembered)
    : inputSet(sweep, materials, range);
  if (!(await applyRange(sweep, mutation, range, set))) return;
  progress.spent.push(...(manifest?.parts.map(({ name }) => name) ?? []));
  progress.finishUnit();
}

async function seal(
  sweep: Sweep,
  materials: Materials,
  range: number,
  chunks: Chunks,
): Promise<Manifest | undefined> {
  const { plan } = sweep;
  const document = manifestOf(sweep, range);
  // After a crash the checkpoint may be behind ranges that are sealed, and even applied.
  const sealed = sweep.recovered ? await document.read() : undefined;
  if (sealed) return sealed.value;

  const staged = await stage(sweep, materials, range, chunks);
  const readLater = plan.mutation ? plan.gated : materials.destination !== undefined;
  if (!staged || (staged.parts.length === 0 && !readLater)) return staged;
  await sweep.confirm();
  // If two activities stage one range, the first to seal wins and both go on with its changes.
  return document.create(staged);
}

async function stage(
  sweep: Sweep,
  materials: Materials,
  range: number,
  chunks: Chunks,
): Promise<Manifest | undefined> {
  const { mutation } = sweep.plan;
  const { undone, destination, pieces } = materials;
  if (mutation && undone) return stageUndo(sweep, mutation, undone, range, chunks);
  const keys = pieces === undefined ? undefined : await inputKeys(sweep, pieces, range);
  return stageRange(sweep, { range, ranges: sweep.ranges, keys }, (query, heldBack) => {
    if (mutation) return changeSink(sweep, mutation, query, chunks, heldBack);
    return destination ? exportSink(sweep, range, destination) : countingSink;
  });
}

function sealedSet(
  { store, epoch }: Sweep,
  manifest: Manifest,
  remembered: Map<string, Buffer>,
): ChangeSet {
  return {
    chunks: manifest.parts.length,
    interrupted: manifest.epoch !== epoch,
    repeatsKeys: false,
    async load(chunk) {
      const { name } = manifest.parts[chunk]!;
      return new Changes(remembered.get(name) ?? (await readStored(store.state, name)));
    },
  };
}

/** An upsert's change set is its routed input: a chunk is the range's slice of one piece. */
function inputSet(sweep: Sweep, { pieces = 0, createdAt }: Materials, range: number): ChangeSet {
  const { table, mutation } = sweep.plan;
  return {
    chunks: pieces,
    interrupted: false,
    repeatsKeys: true,
    load: async (piece) =>
      upsertChanges(table, mutation!, await inputSlice(sweep, piece, range), createdAt),
  };
}

async function inputKeys(sweep: Sweep, pieces: number, range: number): Promise<Keys> {
  const { table, selection } = sweep.plan;
  const slices = await mapInPool(8, upTo(pieces), (piece) => inputSlice(sweep, piece, range));
  const keys = distinctKeys(
    table,
    slices.flatMap((slice) => rowsOf(slice)),
    selection.lookupKey.length,
  );
  return { count: keys.length, at: (index) => keys[index]! };
}

export function inputSlice(
  { store, paths, ranges }: Shelf,
  piece: number,
  range: number,
): Promise<Slice> {
  return readSlice(
    (start, end) => readStored(store.state, paths.input(piece), { start, end }),
    range,
    ranges,
  );
}

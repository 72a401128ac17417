import type { Reversal } from '../../plan/effect.js';
import type { Mutation } from '../../plan/plan.js';
import { listAll } from '../../store/store.js';
import { createCheck } from '../apply/check.js';
import type { Change } from '../change.js';
import { decodeChanges } from '../changes.js';
import { pathsOf } from '../paths.js';
import { mapInPool } from '../pool.js';
import type { Manifest } from '../progress.js';
import { readStored } from '../stored.js';
import type { Sweep } from '../sweep.js';
import type { Chunks } from './sinks.js';
import { startOfRange } from './stage.js';

export interface Undone extends Reversal {
  readonly jobId: string;
}

/**
 * Stages one range of an undo, from the images that the job saved before it wrote. A row that is
 * as it was before the job has nothing to take back, and one that is neither is skipped.
 */
export async function stageUndo(
  sweep: Sweep,
  mutation: Mutation,
  undone: Undone,
  range: number,
  chunks: Chunks,
): Promise<Manifest | undefined> {
  const { store, progress, tuning } = sweep;
  const names: string[] = [];
  for await (const { name } of listAll(store.state, pathsOf(undone.jobId).images(range)))
    names.push(name);
  if (undone.image === 'last') names.reverse();

  const saved = progress.cursor();
  const cursor = saved?.kind === 'stage' ? saved : startOfRange(sweep);
  const { epoch } = cursor;
  let { parts, scanned, matched, skipped } = cursor;
  const check = createCheck(sweep, mutation);
  const seen = new Set<string>();

  for (const [index, name] of names.entries()) {
    const images = decodeChanges(await readStored(store.state, name)).filter((image) => {
      const { size } = seen;
      return seen.add(identityOf(image)).size > size;
    });
    if (index < (cursor.position.index ?? 0)) continue;

    const verdicts = await mapInPool(tuning.concurrency, images, check);
    for (const [at, image] of images.entries()) {
      scanned += image.weight;
      if (verdicts[at] === 'written') continue;
      matched += image.weight;
      if (verdicts[at] === 'skipped') skipped += image.weight;
      else chunks.writer.add(image);
    }

    const last = index === names.length - 1;
    const due = sweep.due() && !last;
    if (!last && !due && !chunks.isFull()) continue;
    const part = await chunks.flush();
    if (part) parts = [...parts, part];
    progress.moveTo({
      ...cursor,
      parts,
      scanned,
      matched,
      skipped,
      position: { index: index + 1 },
    });
    if (due) return undefined;
  }
  return { epoch, parts, scanned, matched, skipped };
}

function identityOf({ key }: Change): string {
  return key.map((cell) => cell!.toString('base64')).join();
}

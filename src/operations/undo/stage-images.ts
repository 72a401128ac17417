import { mapInPool } from '../../concurrency/pool.js';
import { jobPaths } from '../../store/job-paths.js';
import { readStored } from '../../store/required.js';
import { listAll } from '../../store/store.js';
import { createCheck } from '../../sweep/apply/check.js';
import { decodeChanges } from '../../sweep/change-reader.js';
import type { Change } from '../../sweep/change-writer.js';
import { requireMutation, type RangeContext } from '../../sweep/context.js';
import type { Manifest } from '../../sweep/progress.js';
import type { Chunks } from '../../sweep/stage/chunks.js';
import { startOfRange } from '../../sweep/stage/stage.js';
import type { Undone } from './reversal.js';

/**
 * Stages one range of an undo, from the images that the job saved before it wrote. A row that is
 * as it was before the job has nothing to take back, and one that is neither is skipped.
 */
export async function stageImages(
  context: RangeContext,
  undone: Undone,
  range: number,
  chunks: Chunks,
): Promise<Manifest | undefined> {
  const { store, progress, tuning } = context;
  const names: string[] = [];
  for await (const { name } of listAll(store.state, jobPaths(undone.jobId).images(range)))
    names.push(name);
  if (undone.image === 'last') names.reverse();

  const saved = progress.cursor();
  const cursor = saved?.kind === 'stage' ? saved : startOfRange(context);
  const { epoch } = cursor;
  let { parts, scanned, matched, skipped } = cursor;
  const check = createCheck(context, requireMutation(context.plan));
  const seen = new Set<string>();

  for (const [index, name] of names.entries()) {
    const images = decodeChanges(await readStored(store.state, name)).filter((image) => {
      const { size } = seen;
      return seen.add(keyText(image)).size > size;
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
    const due = context.due() && !last;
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

function keyText({ key }: Change): string {
  return key.map((cell) => cell!.toString('base64')).join();
}

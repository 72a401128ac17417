import { randomBytes, randomUUID } from 'node:crypto';
import type { BlobRequestConditions, BlockBlobClient } from '@azure/storage-blob';
import { RingsweepError } from '../contract/errors.js';
import { getResponseStatus, retrying } from './blob-retries.js';
import { changed } from './conflicts.js';
import type { ReadOptions } from './store.js';

const BLOCK_BYTES = 16 * 1024 * 1024;
const MAX_BLOCKS = 50_000;

/** Listings give an ETag without its quotes, headers with them. */
export function quoted(etag: string | undefined): string {
  return `"${(etag ?? '').replaceAll('"', '')}"`;
}

export async function properties(blob: BlockBlobClient) {
  try {
    return await retrying(({ abortSignal }) => blob.getProperties({ abortSignal }));
  } catch (error) {
    if (getResponseStatus(error).status === 404) return undefined;
    throw error;
  }
}

export async function download(blob: BlockBlobClient, name: string, options: ReadOptions) {
  const { start = 0, end = Infinity, etag } = options;
  try {
    if (end > start) {
      return await retrying(async ({ abortSignal, progress }) => {
        const count = end < Number.MAX_SAFE_INTEGER ? end - start : undefined;
        const conditions = { ifMatch: etag };
        const answer = await blob.download(start, count, { abortSignal, conditions });
        const pieces: Buffer[] = [];
        for await (const piece of answer.readableStreamBody ?? []) {
          pieces.push(piece as Buffer);
          progress();
        }
        return { data: Buffer.concat(pieces), etag: quoted(answer.etag) };
      });
    }
  } catch (error) {
    const { status } = getResponseStatus(error);
    if (status === 404) return undefined;
    if (status !== 412 && status !== 416) throw error;
  }
  // The range holds no bytes, or the version is another, or the blob is gone.
  const found = await properties(blob);
  if (!found) return undefined;
  if (etag !== undefined && etag !== quoted(found.etag)) throw changed(name);
  if (Math.min(end, found.contentLength ?? 0) > start) throw changed(name);
  return { data: Buffer.alloc(0), etag: quoted(found.etag) };
}

interface WriteOptions {
  abortSignal: AbortSignal;
  conditions: BlobRequestConditions;
  metadata: Record<string, string>;
}

/**
 * Makes a write on condition of an ETag, or of absence; undefined if the condition failed. When an
 * answer is lost, the repeat fails on our own write, so each write carries a mark to know it by.
 */
export async function writeIf(
  blob: BlockBlobClient,
  etag: string | null,
  bytes: number,
  write: (options: WriteOptions) => Promise<{ etag?: string; lastModified?: Date }>,
) {
  const conditions = etag === null ? { ifNoneMatch: '*' } : { ifMatch: etag };
  const metadata = { ringsweepwrite: randomUUID() };
  return retrying(async ({ abortSignal, inDoubt }) => {
    try {
      return await write({ abortSignal, conditions, metadata });
    } catch (error) {
      const { code = '' } = getResponseStatus(error);
      // Another writer's commit discards the blocks that we staged.
      const lost = ['ConditionNotMet', 'BlobAlreadyExists', 'BlobNotFound', 'InvalidBlockList'];
      if (!lost.includes(code)) throw error;
    }
    if (!inDoubt) return undefined;
    const found = await properties(blob);
    if (found?.metadata?.ringsweepwrite === metadata.ringsweepwrite) return found;
    const detail = 'Blob Storage lost an answer, and a write may or may not have been made.';
    throw new RingsweepError('store_unavailable', `${detail} Try again.`);
  }, bytes);
}

/** Stages `data` behind the blob's present bytes, and gives the block list that would commit it. */
export async function stageAppend(
  blob: BlockBlobClient,
  name: string,
  current: { size: number; etag: string },
  data: Buffer,
): Promise<string[]> {
  const list = await retrying(({ abortSignal }) => blob.getBlockList('committed', { abortSignal }));
  const blocks = list.committedBlocks ?? [];
  const ids = blocks.map((block) => block.name);
  // All the block ids of one blob must have the same length, whichever tool chose it.
  const idBytes = ids[0] === undefined ? 18 : Buffer.from(ids[0], 'base64').length;
  async function stage(block: Buffer) {
    let id: string;
    do id = randomBytes(idBytes).toString('base64');
    while (ids.includes(id));
    if (ids.push(id) > MAX_BLOCKS) {
      const detail = `${JSON.stringify(name)} has too many pieces. Send it again in larger ones.`;
      throw new RingsweepError('too_large', detail);
    }
    await retrying(
      ({ abortSignal }) => blob.stageBlock(id, block, block.length, { abortSignal }),
      block.length,
    );
  }

  // A blob that was written in one request has no blocks, so its first append makes them.
  for (let start = 0; blocks.length === 0 && start < current.size; start += BLOCK_BYTES) {
    const part = await download(blob, name, {
      start,
      end: start + BLOCK_BYTES,
      etag: current.etag,
    });
    if (!part) throw changed(name);
    await stage(part.data);
  }
  for (let start = 0; start < data.length; start += BLOCK_BYTES) {
    await stage(data.subarray(start, start + BLOCK_BYTES));
  }
  return ids;
}

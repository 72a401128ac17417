import type { PageOf } from '../client/client.js';
import { LIMITS } from '../contract/limits.js';

/** Up to `most` items of a list, however many pages they take. */
export async function gather<T>(
  most: number,
  read: (page: { limit: number; cursor?: string }) => Promise<PageOf<T>>,
): Promise<{ items: T[]; hasMore: boolean }> {
  const items: T[] = [];
  let cursor: string | undefined;
  do {
    const page = await read({ limit: Math.min(LIMITS.pageItems, most - items.length), cursor });
    items.push(...page.items);
    cursor = page.next ?? undefined;
  } while (cursor !== undefined && items.length < most);
  return { items, hasMore: cursor !== undefined };
}

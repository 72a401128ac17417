/**
 * Works through `items`, taking each only when one of `width` workers is free. After a failure it
 * takes no more, and still waits for the work in hand, so that nothing goes on behind the error.
 */
export async function inPool<T>(
  width: number,
  items: Iterable<T>,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const iterator = items[Symbol.iterator]();
  const failures: unknown[] = [];
  let drained = false;

  async function worker(): Promise<void> {
    try {
      while (failures.length === 0) {
        const next = iterator.next();
        if (next.done) break;
        await work(next.value);
      }
    } catch (error) {
      failures.push(error);
    }
    drained = true;
  }

  const workers: Promise<void>[] = [];
  const isDrained = () => drained;
  while (workers.length < width && !isDrained()) workers.push(worker());
  await Promise.all(workers);
  if (failures.length > 0) throw failures[0];
}

export async function mapInPool<T, R>(
  width: number,
  items: readonly T[],
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  await inPool(width, items.entries(), async ([at, item]) => {
    results[at] = await work(item);
  });
  return results;
}

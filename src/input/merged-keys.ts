import type { Key } from '../plan/keys.js';
import { findFirst } from './find-first.js';
import { mergedRunDocument, readBlock, type BandStorage, type Run } from './key-runs.js';
import { findRange } from './piece-format.js';
import { SortedKeys } from './sort-keys.js';

/** One range's share of its band's merged keys. It holds only the blocks that are in use. */
export class MergedKeys {
  count = 0;
  /** The place in the run of the range's first key, and of each block's. */
  #first = 0;
  readonly #blockStarts = [0];
  #held: { readonly block: number; readonly keys: SortedKeys }[] = [];
  readonly #storage: BandStorage;
  readonly #run: Run;

  static async open(storage: BandStorage, range: number, ranges: number): Promise<MergedKeys> {
    const keys = new MergedKeys(storage, await mergedRunDocument(storage).require());
    const end = await keys.#countBefore(range + 1, ranges);
    keys.#first = await keys.#countBefore(range, ranges);
    keys.count = end - keys.#first;
    return keys;
  }

  private constructor(storage: BandStorage, run: Run) {
    this.#storage = storage;
    this.#run = run;
    for (const { keys } of run.blocks) this.#blockStarts.push(this.#blockStarts.at(-1)! + keys);
  }

  /** Fetches the keys from `start` up to `end`, and lets go of the others. */
  async load(start: number, end: number): Promise<void> {
    const last = Math.min(end, this.count) - 1;
    await this.#hold(this.#findBlock(start), this.#findBlock(last));
  }

  at(index: number): Key {
    const place = this.#first + index;
    const held = this.#held.findLast(({ block }) => this.#blockStarts[block]! <= place)!;
    return held.keys.at(place - this.#blockStarts[held.block]!);
  }

  #findBlock(index: number): number {
    const starts = this.#blockStarts;
    return findFirst(starts.length, (block) => starts[block]! > this.#first + index) - 1;
  }

  async #hold(first: number, last: number): Promise<void> {
    const storage = this.#storage;
    const held = [];
    for (let block = first; block <= last; block++) {
      held.push(
        this.#held.find((some) => some.block === block) ?? {
          block,
          keys: new SortedKeys(await readBlock(storage, this.#run.id, block), storage.keyLength),
        },
      );
    }
    this.#held = held;
  }

  /** How many of the run's keys belong to earlier ranges. */
  async #countBefore(range: number, ranges: number): Promise<number> {
    const { blocks } = this.#run;
    const isReached = (token: number) => findRange(token, ranges) >= range;
    const block = findFirst(blocks.length, (at) => isReached(blocks[at]!.lastToken));
    if (block === blocks.length) return this.#blockStarts[block]!;
    await this.#hold(block, block);
    const { keys } = this.#held[0]!;
    return this.#blockStarts[block]! + findFirst(keys.count, (at) => isReached(keys.tokenAt(at)));
  }
}

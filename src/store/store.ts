export interface Entry {
  readonly name: string;
  readonly size: number;
  /** Changes with every write, even one of the same bytes. */
  readonly etag: string;
  /** Epoch milliseconds. */
  readonly modifiedAt: number;
}

/** How many entries a listing holds when no limit is given. */
export const PAGE_SIZE = 1000;

export interface Listing {
  readonly entries: Entry[];
  readonly next: string | null;
}

export interface ReadOptions {
  /** The first byte, and the one after the last. An end past the object's is cut to it. */
  readonly start?: number;
  readonly end?: number;
  /** Fail with `file_changed` unless the object is still this version. */
  readonly etag?: string;
}

/**
 * Named objects, each written whole or not at all. Names may hold `/`. A backend that cannot be
 * reached fails with `store_unavailable`.
 */
export interface Container {
  /** Undefined if there is no such object. */
  read(name: string, options?: ReadOptions): Promise<{ data: Buffer; etag: string } | undefined>;
  stat(name: string): Promise<Entry | undefined>;
  /** Writes whatever is there, and gives the new ETag. */
  write(name: string, data: Buffer): Promise<string>;
  /**
   * Compare and swap: writes only if the object has this ETag or, given null, does not exist.
   * Gives the new ETag, or undefined if the condition failed.
   */
  swap(name: string, data: Buffer, etag: string | null): Promise<string | undefined>;
  /**
   * Adds to an object that is exactly `offset` bytes long; otherwise `file_conflict`. At offset 0
   * the object need not exist.
   */
  append(name: string, data: Buffer, offset: number): Promise<Entry>;
  /** False if there was no such object. */
  delete(name: string): Promise<boolean>;
  /** Deletes every object under a prefix that ends in `/`. */
  deleteAll(prefix: string): Promise<void>;
  /** One page of the names that start with `prefix`, in name order. */
  list(prefix: string, options?: { limit?: number; cursor?: string }): Promise<Listing>;
  /** If the container is yet to be made, tries a write beside its place and gives true. */
  probeUnmade?(): Promise<boolean>;
}

export interface Store {
  /** Jobs, change sets, purges and budgets. */
  readonly state: Container;
  /** Input and exported files, which other tools may fill too. */
  readonly files: Container;
}

export async function* listAll(container: Container, prefix: string): AsyncGenerator<Entry> {
  let cursor: string | undefined;
  do {
    const page = await container.list(prefix, { cursor });
    yield* page.entries;
    cursor = page.next ?? undefined;
  } while (cursor !== undefined);
}

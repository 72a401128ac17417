import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { RingsweepError } from '../contract/errors.js';
import { wrongOffset } from './conflicts.js';
import { finishDraft, flushFolder, readRange } from './folder-files.js';
import { listFolder } from './folder-listing.js';
import { type Claim, clearAbandoned, removeIfEmpty, withClaim } from './folder-lock.js';
import { getErrno, locate, statFile, unlessMissing } from './folder-paths.js';
import { copyForAppend, dropSpares, keepSpare } from './folder-spares.js';
import { badName, checkFolderPrefix, checkName, checkPrefix, SCRATCH } from './object-names.js';
import { type Container, type Entry, PAGE_SIZE, type ReadOptions, type Store } from './store.js';
import { PROBE_BYTES } from './write-probe.js';

/** A store of plain files, which any number of processes on one machine may share. */
export function openFolderStore(folder: string): Store {
  return {
    state: new FolderContainer(resolve(folder, 'state')),
    files: new FolderContainer(resolve(folder, 'files')),
  };
}

class FolderContainer implements Container {
  /** Inside the root, because a rename cannot leave its file system. */
  readonly #scratch: string;
  #cleared = false;
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
    this.#scratch = join(root, SCRATCH);
  }

  read(name: string, options: ReadOptions = {}) {
    return this.#at(name, (path) => readRange(name, path, options));
  }

  stat(name: string) {
    return this.#at(name, (path) => statFile(name, path));
  }

  async write(name: string, data: Buffer) {
    const entry = await this.#change(name, (path, claim) =>
      this.#publish(name, path, claim, data, () => true),
    );
    return entry!.etag;
  }

  async swap(name: string, data: Buffer, etag: string | null) {
    const entry = await this.#change(name, async (path, claim) => {
      const holds = () => (statFile(name, path)?.etag ?? null) === etag;
      return holds() ? this.#publish(name, path, claim, data, holds) : undefined;
    });
    return entry?.etag;
  }

  append(name: string, data: Buffer, offset: number) {
    return this.#change(name, async (path, claim) => {
      const current = statFile(name, path);
      if ((current?.size ?? 0) !== offset) throw wrongOffset(name, offset, current?.size);
      const holds = () => statFile(name, path)?.etag === current?.etag;
      const lost = () => wrongOffset(name, offset, statFile(name, path)?.size);
      try {
        if (current) await copyForAppend(this.#scratch, path, current, claim.path);
      } catch (error) {
        throw holds() ? error : lost();
      }
      const entry = await this.#publish(name, path, claim, data, (next) => {
        if (!holds()) return false;
        keepSpare(this.#scratch, path, next);
        return true;
      });
      if (!entry) throw lost();
      return entry;
    });
  }

  delete(name: string) {
    return this.#remove(name, (path) => statFile(name, path) !== undefined);
  }

  async deleteAll(prefix: string) {
    checkFolderPrefix(prefix);
    await this.#remove(prefix.slice(0, -1), isFolder);
  }

  list(prefix: string, { limit = PAGE_SIZE, cursor }: { limit?: number; cursor?: string } = {}) {
    return this.#translating(prefix, () => {
      checkPrefix(prefix);
      return listFolder(this.#root, prefix, limit, cursor);
    });
  }

  probeUnmade() {
    return this.#translating(this.#root, async () => {
      let folder = this.#root;
      while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
      if (folder === this.#root) return false;
      const path = join(folder, `.ringsweep-${randomUUID()}`);
      try {
        await finishDraft(path, path, randomBytes(PROBE_BYTES));
      } finally {
        if (existsSync(path)) rmSync(path);
      }
      return true;
    });
  }

  async #publish(
    name: string,
    path: string,
    claim: Claim,
    data: Buffer,
    allowed: (next: Entry) => boolean,
  ) {
    const entry = await finishDraft(name, claim.path, data);
    const touched = await claim.locked((held) =>
      allowed(entry) ? moveIn(name, held, path) : undefined,
    );
    if (!touched) return undefined;
    await Promise.all(touched.map(flushFolder));
    return entry;
  }

  async #remove(name: string, exists: (path: string) => boolean): Promise<boolean> {
    if (!(await this.#at(name, exists))) return false;
    return this.#change(name, async (path, claim) => {
      await dropSpares(this.#scratch);
      return claim.locked((held) => {
        if (!exists(path)) return false;
        renameSync(path, held);
        let parent = dirname(path);
        while (parent !== this.#root && removeIfEmpty(parent)) parent = dirname(parent);
        return true;
      });
    });
  }

  #change<T>(name: string, work: (path: string, claim: Claim) => Promise<T>): Promise<T> {
    return this.#at(name, async (path) => {
      if (!this.#cleared) await clearAbandoned(this.#scratch);
      this.#cleared = true;
      return withClaim(this.#scratch, (claim) => work(path, claim));
    });
  }

  #at<T>(name: string, work: (path: string) => T | Promise<T>): Promise<T> {
    return this.#translating(name, () => {
      checkName(name);
      return work(locate(this.#root, name));
    });
  }

  async #translating<T>(name: string, work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const code = getErrno(error);
      if (code === undefined) throw error;
      if (code === 'ENAMETOOLONG') throw badName(name, 'is too long for this file system');
      const detail = `The store's folder ${this.#root} cannot be used (${code}). Check RINGSWEEP_STORE, the folder's permissions and the free space.`;
      throw new RingsweepError('store_unavailable', detail);
    }
  }
}

function isFolder(path: string): boolean {
  return unlessMissing(() => statSync(path, { throwIfNoEntry: false }))?.isDirectory() ?? false;
}

/** Renames a draft into place, and gives the folders that this changed. */
function moveIn(name: string, draft: string, path: string): string[] {
  const clash = (reason: string) =>
    new RingsweepError('file_conflict', `${JSON.stringify(name)} ${reason}. Choose another name.`);
  if (isFolder(path) && !removeIfEmpty(path)) throw clash('is a folder that holds other files');
  const touched = [dirname(path)];
  while (!isFolder(touched.at(-1)!)) touched.push(dirname(touched.at(-1)!));
  try {
    if (touched.length > 1) mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    const blocked = ['EEXIST', 'ENOTDIR', 'ENOENT'].includes(getErrno(error) ?? '');
    throw blocked ? clash('needs a folder where there is a file') : error;
  }
  renameSync(draft, path);
  return touched;
}

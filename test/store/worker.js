// One of several processes on a store, which the environment names. Arguments: a task, then its own.
import { renameSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { withClaim } from '../../dist/src/store/folder-lock.js';
import { openStore } from '../../dist/src/store/open-store.js';

const { state } = openStore({ RINGSWEEP_STORE: process.env.RINGSWEEP_STORE }, process.env);

const tasks = {
  /** Adds one to a counter, so many times, and gives the ETags of its writes. */
  async increment(name, times) {
    const etags = [];
    while (etags.length < Number(times)) {
      const seen = await state.read(name);
      const next = String(Number(seen?.data ?? 0) + 1).padStart(6, '0');
      const etag = await state.swap(name, Buffer.from(next), seen?.etag ?? null);
      if (etag !== undefined) etags.push(etag);
    }
    return etags;
  },

  /** Appends ten bytes that say where they belong, so many times. */
  async append(name, times) {
    for (let done = 0; done < Number(times);) {
      const size = (await state.stat(name))?.size ?? 0;
      try {
        await state.append(name, Buffer.from(`${size}`.padStart(9) + '\n'), size);
        done++;
      } catch (error) {
        if (error.code !== 'file_conflict') throw error;
      }
    }
  },

  /** Makes and removes its own object in a folder that others keep emptying. */
  async churn(prefix, times) {
    const name = `${prefix}deep/er/${process.pid}`;
    let deleted = 0;
    for (let i = 0; i < Number(times); i++) {
      await state.write(name, Buffer.from('x'));
      if (await state.delete(name)) deleted++;
    }
    return deleted;
  },

  /** Until killed: replaces an object by a MiB of one byte, then appends another of the same. */
  async overwrite(name) {
    for (let i = 0; ; i++) {
      await state.write(name, Buffer.alloc(2 ** 20, i));
      if (i === 0) writeSync(1, 'started\n');
      await state.append(name, Buffer.alloc(2 ** 20, i), 2 ** 20);
    }
  },

  /** Stops with the folder store's lock held. If woken, tries to commit, and gives the outcome. */
  async hold(name) {
    const root = join(process.env.RINGSWEEP_STORE, 'state');
    return withClaim(join(root, '.ringsweep-tmp'), ({ path, locked }) => {
      writeFileSync(path, 'late');
      return locked((held) => {
        writeSync(1, 'started\n');
        process.kill(process.pid, 'SIGSTOP');
        renameSync(held, join(root, name));
      });
    }).catch((error) => error.code);
  },
};

const [task, ...rest] = process.argv.slice(2);
console.log(JSON.stringify((await tasks[task](...rest)) ?? null));

import { DIALECTS } from '../../cql/dialect.js';
import type { Operation } from '../../jobs/operation.js';
import { changePasses } from '../passes/change-passes.js';
import { keepImagesIfUndoable } from '../undo/images.js';
import { planDelete, type DeleteExtras } from './plan-delete.js';
import { readTombstoneLimits, warnOfScans } from './tombstones.js';
import { verifyPass } from './verify.js';

/** Deletes the selected rows or, with `columns`, some of their cells. */
export const deleteOperation: Operation<DeleteExtras> = {
  inputRows: 'keys',
  plan: planDelete,

  async prepare(_request, _store, _jobId, session) {
    return { tombstoneLimits: await readTombstoneLimits(session) };
  },

  passes: (spec) => [
    ...changePasses(spec, { beforeWrite: keepImagesIfUndoable(spec) }),
    ...(spec.request.verify && !spec.request.dryRun ? [verifyPass(spec)] : []),
  ],

  summarize({ tombstoneLimits, dialect }, counts, extra) {
    // A job that an older release began has counted none of this.
    if (!tombstoneLimits) return { counts, warnings: [] };
    const { partitions = 0, tombstones = 0, markers = 0, uncounted, remaining } = extra;
    const unknown =
      uncounted === undefined ? {} : { scanned: null, matched: null, written: null, skipped: null };
    return {
      counts: { ...counts, ...unknown, partitions, tombstones, remaining },
      warnings: DIALECTS[dialect].keepsTombstones ? warnOfScans(markers, tombstoneLimits) : [],
    };
  },
};

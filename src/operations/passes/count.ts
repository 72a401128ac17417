import type { Pass } from '../../jobs/operation.js';
import type { Sink } from '../../sweep/stage/stage.js';
import { stagePass, stageSelection } from './stage.js';

const NOWHERE: Sink = {
  add: () => undefined,
  isFull: () => false,
  flush: () => Promise.resolve(undefined),
};

/** Counts the selected rows, and keeps none of them. */
export const countPass: Pass = stagePass(
  (context, record, range) => stageSelection(context, record, range, () => NOWHERE),
  { readLater: false },
);

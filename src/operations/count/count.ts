import type { Operation } from '../../jobs/operation.js';
import { outlineSelection } from '../../plan/outline.js';
import { planReads, planSelection } from '../../plan/plan.js';
import { countPass } from '../passes/count.js';
import { openingPasses } from '../passes/planning.js';

/** Counts the selected rows. */
export const countOperation: Operation = {
  inputRows: 'keys',
  plan(input) {
    const plan = planReads(input, planSelection(input).selection, { workload: 'read' });
    return { ...plan, outline: () => outlineSelection(plan) };
  },
  passes: (spec) => [...openingPasses(spec, 'keys'), countPass],
};

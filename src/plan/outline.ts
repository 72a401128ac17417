import type { PlanOutline } from '../contract/job.js';
import { printExpression } from '../expression/print.js';
import type { Plan } from './plan.js';
import { describeAccess } from './selection.js';

/** The outline of a job that finds its rows by the plan's query, and then sends `writes`. */
export function outlineSelection(plan: Plan, writes: readonly string[] = []): PlanOutline {
  const { table, selection, query } = plan;
  return {
    access: describeAccess(table, selection),
    pushed: selection.pushed.map(printExpression),
    residual: selection.residual.map(printExpression),
    statements: [query.cql, ...writes],
  };
}

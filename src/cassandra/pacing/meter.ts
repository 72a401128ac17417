import type { PacingMemory } from '../paced-session.js';
import type { BudgetSet } from './budgets.js';
import { Estimates } from './estimates.js';
import { LimitFinder } from './limit-finder.js';

/** A page may cost this much of a second's budget, or of the pace that the table allows a lane. */
const PAGE_OF_BUDGET = 0.1;
const PAGE_OF_PACE = 0.2;
/** Below this, most of a page's charge would be the fixed price of a request. */
const SMALLEST_PAGE_RU = 10;

export interface Price {
  readonly requestUnits: number;
  readonly rows: number;
}

/** Charges a paced session's requests to the shared budgets and to the lane's own pace. */
export class Meter {
  readonly estimates: Estimates;
  readonly finder: LimitFinder;
  #waitingSince: number | undefined;
  readonly #budgetSet: BudgetSet;
  readonly #patienceMs: number;

  constructor(
    budgetSet: BudgetSet,
    memory: PacingMemory,
    patienceMs: number,
    onUnpaced: () => void,
  ) {
    this.#budgetSet = budgetSet;
    this.#patienceMs = patienceMs;
    this.estimates = new Estimates(memory);
    this.finder = new LimitFinder(memory, onUnpaced);
  }

  /** Milliseconds until the price can be paid. Throws once the store has been out for too long. */
  wait({ requestUnits, rows }: Price, now: number): number {
    let longest = requestUnits > 0 ? this.finder.wait(now) : 0;
    const { requestUnits: budgets, rows: rowBudget } = this.#budgetSet;
    for (let i = 0; i <= budgets.length; i++) {
      const [budget, units] = i < budgets.length ? [budgets[i], requestUnits] : [rowBudget, rows];
      if (!budget || units === 0) continue;
      const wait = budget.wait(units, now);
      longest = Math.max(longest, wait);
      if (wait !== Infinity) continue;
      const outage = budget.outage((this.#waitingSince ??= now), this.#patienceMs, now);
      if (outage) throw outage;
    }
    if (longest !== Infinity) this.#waitingSince = undefined;
    return longest;
  }

  /** Negative amounts are refunds. */
  pay(requestUnits: number, rows: number, now: number): void {
    this.#budgetSet.rows?.spend(rows);
    if (requestUnits === 0) return;
    this.finder.spend(requestUnits, now);
    for (const budget of this.#budgetSet.requestUnits) budget.spend(requestUnits);
  }

  /** The most RU that one page should cost; Infinity where nothing limits the lane. */
  pageAllowance(): number {
    const budgets = this.#budgetSet.requestUnits.map(({ rate }) => rate * PAGE_OF_BUDGET);
    return Math.max(SMALLEST_PAGE_RU, Math.min(this.finder.pace * PAGE_OF_PACE, ...budgets));
  }

  memory(): PacingMemory {
    return { ...this.estimates.memory(), ...this.finder.memory() };
  }
}

import type { Container } from '../../store/store.js';
import type { Limits } from '../paced-session.js';
import { Ledger } from './ledger.js';
import { SharedBudget } from './shared-budget.js';

const CAP = 'budgets/cap.json';
/** A store that hangs must not keep an activity from ending. */
const SETTLE_MS = 2000;

/** The budgets that one channel pays into. */
export interface Account {
  /** The job's RU/s and the cap, where they apply. */
  requestUnits: SharedBudget[];
  rows: SharedBudget | undefined;
  setLimits(limits: Limits): void;
  close(): Promise<void>;
}

/** The budgets in use in this process. Channels that name the same one share its grants. */
export class Budgets {
  readonly #inUse = new Map<string, { budget: SharedBudget; users: Set<Account> }>();
readonly #state: Container;
readonly #cap: number | undefined;
readonly #onLease: () => void;


  constructor(
    state: Container,
    cap: number | undefined,
    onLease: () => void,
  ) {
this.#state = state;
this.#cap = cap;
this.#onLease = onLease;}

  open(prefix: string | undefined, metered: boolean): Account {
    const names = new Set<string>();
    const join = (name: string | undefined, rate: number | undefined) => {
      if (name === undefined || rate === undefined) return undefined;
      names.add(name);
      return this.#join(name, rate, account);
    };
    const account: Account = {
      requestUnits: [],
      rows: undefined,
      setLimits: ({ ruPerSecond, rowsPerSecond }) => {
        account.rows = join(prefix && `${prefix}rows.json`, rowsPerSecond);
        if (!metered) return;
        const budgets = [join(prefix && `${prefix}ru.json`, ruPerSecond), join(CAP, this.#cap)];
        account.requestUnits = budgets.filter((budget) => budget !== undefined);
      },
      close: async () => {
        await Promise.all([...names].map((name) => this.#leave(name, account)));
      },
    };
    return account;
  }

  #join(name: string, rate: number, account: Account): SharedBudget {
    const entry = this.#inUse.get(name) ?? {
      budget: new SharedBudget(new Ledger(this.#state, name), rate, this.#onLease),
      users: new Set(),
    };
    this.#inUse.set(name, entry);
    entry.users.add(account);
    entry.budget.setRate(rate);
    return entry.budget;
  }

  async #leave(name: string, account: Account): Promise<void> {
    const entry = this.#inUse.get(name);
    if (!entry?.users.delete(account) || entry.users.size > 0) return;
    this.#inUse.delete(name);
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, SETTLE_MS);
      const done = () => {
        clearTimeout(timer);
        resolve();
      };
      // Failing to settle forgives at most what the last requests cost beyond their estimates.
      entry.budget.settle().then(done, done);
    });
  }
}

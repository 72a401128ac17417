interface Use {
  readonly at: number;
  readonly amount: number;
}

/** The average a second over the ten seconds in which most was used. `uses` are in time order. */
export function busiestTenSeconds(uses: readonly Use[]): number {
  let most = 0;
  let sum = 0;
  let first = 0;
  for (const { at, amount } of uses) {
    sum += amount;
    while (uses[first]!.at <= at - 10_000) sum -= uses[first++]!.amount;
    most = Math.max(most, sum);
  }
  return most / 10;
}

export function totalOf(uses: readonly Use[]): number {
  return uses.reduce((sum, { amount }) => sum + amount, 0);
}

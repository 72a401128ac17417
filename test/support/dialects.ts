import { databaseSettings, ownAccount } from './cassandra.js';
import { startImitation, type ImitationOptions } from './cosmos/imitation.js';

export type DialectName = 'cassandra' | 'cosmos';

const chosen = process.env.RINGSWEEP_TEST_DIALECTS || 'cassandra,cosmos';

export const DIALECTS = (ownAccount ? ['cosmos'] : chosen.split(',')) as DialectName[];

/** The database for one dialect's run of a suite. `env` is for `startApp`. */
export async function startDialect(name: DialectName, options?: ImitationOptions) {
  const imitation = name === 'cosmos' && !ownAccount ? await startImitation(options) : undefined;
  return {
    env: imitation?.env ?? databaseSettings(),
    imitation,
    /** Throws if the imitation refused any statement. */
    async stop() {
      await imitation?.stop();
      const refused = imitation?.stats.refused.map((r) => `${r.statement}\n  ${r.reason}`) ?? [];
      if (refused.length === 0) return;
      throw new Error(`The imitation refused:\n${[...new Set(refused)].join('\n')}`);
    },
  };
}

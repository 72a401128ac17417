import { RingsweepError } from '../contract/errors.js';

/** The steps of connecting, in order. */
export type ConnectStage = 'vault' | 'token' | 'dns' | 'network' | 'tls' | 'login' | 'datacenter';

export const ANOTHER_DATABASE = 'Another database now answers at this address.';

export class ConnectFailure extends RingsweepError {
  constructor(
    readonly stage: ConnectStage,
    detail: string,
    /** The server was there, and throttled or dropped the attempt: another may work at once. */
    readonly retry?: 'throttled' | 'dropped',
  ) {
    super(stage === 'vault' ? 'vault_unavailable' : 'database_unavailable', detail);
  }
}

import type { TokenCredential } from '@azure/identity';
import type { Log } from '../contract/log.js';
import { ConnectFailure } from './connect-failure.js';
import { withDeadline } from './deadline.js';

const SCOPE = 'https://cosmos.azure.com/.default';
const TOKEN_TIMEOUT_MS = 10_000;
/** Azure's caches hand out the same token until five minutes before it expires. */
const RENEWAL_MARGIN_MS = 240_000;
const SHORTEST_PAUSE_MS = 500;
/** A timer can hold only 24 days. */
const LONGEST_PAUSE_MS = 86_400_000;

export const SIGN_IN_ADVICE =
  'no Azure sign-in worked. On Azure, check the managed identity and AZURE_CLIENT_ID; elsewhere, run `az login`.';

export interface Token {
  readonly value: string;
  /** In epoch milliseconds. */
  readonly expiresAt: number;
}

export interface TokenSource {
  /** The last token while it is valid, else a new one. */
  current(): Promise<Token>;
  /** Asks for a token, which may be the same again. */
  renew(): Promise<Token>;
}

/** How long to wait before asking for a later token. Asking in vain halves the next wait. */
export function computeRenewalDelay(expiresAt: number, now: number): number {
  const left = expiresAt - now;
  const delay = Math.max(left - RENEWAL_MARGIN_MS, left / 2, SHORTEST_PAUSE_MS);
  return Math.min(delay, LONGEST_PAUSE_MS);
}

export function createTokenSource(identity: TokenCredential, log: Log): TokenSource {
  let token: Token | undefined;
  let asking: Promise<Token> | undefined;

  async function fetchToken(): Promise<Token> {
    const answer = await withDeadline(
      identity.getToken(SCOPE, { abortSignal: AbortSignal.timeout(TOKEN_TIMEOUT_MS) }),
      TOKEN_TIMEOUT_MS,
      () => new Error('timeout'),
    ).catch(() => null);
    if (answer) return (token = { value: answer.token, expiresAt: answer.expiresOnTimestamp });
    log('warn', 'token.unavailable');
    throw new ConnectFailure('token', `CASSANDRA_AUTH=entra needs a token, but ${SIGN_IN_ADVICE}`);
  }
  const renew = () => (asking ??= fetchToken().finally(() => (asking = undefined)));

  return { current: async () => (token && Date.now() < token.expiresAt ? token : renew()), renew };
}

import { lookup } from 'node:dns/promises';
import type { Settings } from '../contract/settings.js';
import { withDeadline } from './deadline.js';
import { isLoopback, type Contact, type Target } from './target.js';

const LOOKUP_TIMEOUT_MS = 2000;

/**
 * Which of the nodes that a host tells of may be dialled, besides the listed ones.
 * 1. None, with `CASSANDRA_DISCOVERY=false`.
 * 2. Only those on this machine, if TLS is off because the host is, and there is a password. The
 *    host may be a tunnel, and its peers would get the password in clear.
 * 3. Likewise for a token, even with `CASSANDRA_TLS=false`: it opens other accounts too.
 * 4. Otherwise all.
 */
export function mayDiscover(settings: Settings, target: Target, address: string): boolean {
  if (!settings.CASSANDRA_DISCOVERY) return false;
  if (target.tls || isLoopback(address)) return true;
  if (settings.CASSANDRA_AUTH === 'entra') return false;
  return target.password === undefined || settings.CASSANDRA_TLS === false;
}

/** The addresses of the hosts that are listed with this port. One that DNS lacks is left out. */
export async function findListedAddresses(
  contacts: readonly Contact[],
  port: number,
): Promise<string[]> {
  const lookups = contacts
    .filter((contact) => contact.port === port)
    .map(({ host }) =>
      withDeadline(
        lookup(host, { all: true }),
        LOOKUP_TIMEOUT_MS,
        () => new Error('timeout'),
      ).catch(() => []),
    );
  return (await Promise.all(lookups)).flat().map(({ address }) => address);
}

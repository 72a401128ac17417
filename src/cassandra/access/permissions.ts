import { hasCode } from '../../contract/errors.js';
import { qualified } from '../../cql/names.js';
import type { Table } from '../../cql/table.js';
import { readText, type SystemQuery } from '../system-rows.js';

/**
 * What a role may do with a table.
 * - `unchecked`: the server has no logins, or lets every role do everything.
 * - `unknown`: the role's name is not known, or the server does not list its permissions.
 */
export type Permissions =
  | { readonly kind: 'unchecked' | 'superuser' | 'unknown' }
  | { readonly kind: 'granted'; readonly names: readonly string[] };

/** The server's listings follow inherited roles, and grants on the keyspace or on all keyspaces. */
export async function readPermissions(
  query: SystemQuery,
  role: string | undefined,
  table: Table,
): Promise<Permissions> {
  try {
    if (role === undefined) {
      // A client certificate can log in without a name. Only the anonymous are refused this.
      await query('LIST ROLES');
      return { kind: 'unknown' };
    }
    // These statements take no bound values.
    const name = `'${role.replaceAll("'", "''")}'`;
    const roles = await query(`LIST ROLES OF ${name}`);
    if (roles.some((row) => row.get('super')?.[0] === 1)) return { kind: 'superuser' };
    const grants = await query(`LIST ALL PERMISSIONS ON TABLE ${qualified(table)} OF ${name}`);
    const names = new Set(grants.map((row) => readText(row, 'permission')));
    return { kind: 'granted', names: [...names].sort() };
  } catch (error) {
    if (!hasCode(error, 'database_denied') && !hasCode(error, 'statement_refused')) throw error;
    const isOpen = /not anonymous|supported by AllowAllAuthorizer/.test(error.message);
    return { kind: isOpen ? 'unchecked' : 'unknown' };
  }
}

export function holdsPermission(permissions: Permissions, name: string): boolean {
  return permissions.kind === 'granted'
    ? permissions.names.includes(name)
    : permissions.kind !== 'unknown';
}

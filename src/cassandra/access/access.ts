import { hasCode } from '../../contract/errors.js';
import type { TableAccess } from '../../contract/resources.js';
import type { Table } from '../../cql/table.js';
import { isMultiCell } from '../../cql/types.js';
import type { Access } from '../session.js';
import { readText, type SystemQuery, type SystemRow } from '../system-rows.js';
import { holdsPermission, readPermissions } from './permissions.js';
import { probeFiltering, probeMask, probeUserTimestamps } from './probes.js';

/** Every denial is audited and has the secret read again, so one is not invited often. */
const DENIAL_LIFE_MS = 60_000;

export interface AccessSource {
  readonly query: SystemQuery;
  /** The name that the session logged in with. */
  readonly getRole: () => string | undefined;
  /** The largest page that the server gives, where that is less than a job's usual one. */
  findLargestPage(): Promise<number | undefined>;
}

async function readVersion(query: SystemQuery): Promise<string> {
  const [local] = await query('SELECT release_version FROM system.local');
  return readText(local, 'release_version');
}

/** For a server that has no roles, masks or guardrails in CQL. */
export function createOpenAccess({ query }: AccessSource): Access {
  return {
    mayMask: () => Promise.resolve(false),
    listMasked: () => Promise.resolve([]),
    takesUserTimestamps: () => Promise.resolve(true),
    describe: async () => ({
      version: await readVersion(query),
      role: null,
      authorization: 'unknown',
      permissions: [],
      masks: [],
      guardrails: null,
    }),
  };
}

export function createAccess(source: AccessSource): Access {
  const { query, getRole } = source;
  let settingsDeniedAt = -Infinity;

  /** `unset` if the server has no such setting, and `hidden` if the role may not see it. */
  async function readFlag(name: string): Promise<boolean | 'unset' | 'hidden'> {
    if (performance.now() - settingsDeniedAt < DENIAL_LIFE_MS) return 'hidden';
    try {
      const [row] = await query('SELECT value FROM system_views.settings WHERE name = ?', name);
      return row ? readText(row, 'value') === 'true' : 'unset';
    } catch (error) {
      if (hasCode(error, 'statement_refused')) return 'unset';
      if (!hasCode(error, 'database_denied')) throw error;
      settingsDeniedAt = performance.now();
      return 'hidden';
    }
  }

  /** Undefined on a server that is older than masks. */
  async function readMasks({ keyspace, name }: Table): Promise<SystemRow[] | undefined> {
    const cql =
      'SELECT column_name, function_name FROM system_schema.column_masks WHERE keyspace_name = ? AND table_name = ?';
    return query(cql, keyspace, name).catch((error: unknown) => {
      if (hasCode(error, 'statement_refused')) return undefined;
      throw error;
    });
  }

  async function isMaskingOff(): Promise<boolean> {
    const flag = await readFlag('dynamic_data_masking_enabled');
    return flag === false || flag === 'unset';
  }

  async function listMasked(table: Table, among?: ReadonlySet<string>): Promise<string[]> {
    const names = ((await readMasks(table)) ?? []).map((row) => readText(row, 'column_name'));
    const masked = table.columns.filter(
      ({ name }) => names.includes(name) && (among?.has(name) ?? true),
    );
    if (masked.length === 0 || (await isMaskingOff())) return [];
    const permissions = await readPermissions(query, getRole(), table);
    // A listing shows a grant at once, while reads go by a cache that may not have it yet.
    const probed = masked.find(({ type }) => !isMultiCell(type));
    const seesValues =
      holdsPermission(permissions, 'UNMASK') &&
      !(probed && (await probeMask(query, table, probed)));
    return seesValues ? [] : masked.map(({ name }) => name);
  }

  /** A guardrail that is switched on spares superusers, so only a probe can tell. */
  async function passes(setting: string, probe: () => Promise<boolean | undefined>) {
    const flag = await readFlag(setting);
    return flag === true || flag === 'unset' ? true : probe();
  }

  const passesTimestamps = (table: Table) =>
    passes('user_timestamps_enabled', () => probeUserTimestamps(query, table));

  async function describe(table: Table): Promise<TableAccess> {
    const [version, permissions, masks, masked, userTimestamps, filtering, largestPage] =
      await Promise.all([
        readVersion(query),
        readPermissions(query, getRole(), table),
        readMasks(table),
        listMasked(table),
        passesTimestamps(table),
        passes('allow_filtering_enabled', () => probeFiltering(query, table)),
        source.findLargestPage(),
      ]);
    return {
      version,
      role: getRole() ?? null,
      authorization: permissions.kind,
      permissions: permissions.kind === 'granted' ? [...permissions.names] : [],
      masks: (masks ?? []).map((row) => {
        const column = readText(row, 'column_name');
        const mask = readText(row, 'function_name');
        return { column, function: mask, applies: masked.includes(column) };
      }),
      guardrails: {
        userTimestamps: userTimestamps ?? null,
        filtering: filtering ?? null,
        largestPage: largestPage ?? null,
      },
    };
  }

  return {
    mayMask: async (table) => !(await isMaskingOff()) && (await readMasks(table)) !== undefined,
    listMasked,
    takesUserTimestamps: async (table) => (await passesTimestamps(table)) ?? false,
    describe,
  };
}

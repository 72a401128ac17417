// What `ringsweep check` says of a role's access to a table, and what that means for a job.
import type { TableAccess } from '../client/client.js';
import { number } from './output/amounts.js';

export interface Finding {
  name: string;
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  detail: string;
}

type Verdict = Omit<Finding, 'name'>;

export function judgeAccess(table: string, access: TableAccess): Finding[] {
  return [
    { name: 'server', status: 'ok', detail: `version ${access.version}` },
    { name: 'permissions', ...judgePermissions(table, access) },
    { name: 'masks', ...judgeMasks(table, access) },
    { name: 'guardrails', ...judgeGuardrails(access) },
  ];
}

function judgePermissions(table: string, access: TableAccess): Verdict {
  const { authorization, permissions } = access;
  const role = access.role ?? 'the role';
  if (authorization === 'unchecked') return { status: 'ok', detail: 'the server checks none' };
  if (authorization === 'superuser') return { status: 'ok', detail: `${role} is a superuser` };
  if (authorization === 'unknown')
    return { status: 'skipped', detail: 'the server does not list them for this login' };

  const held = `${role} has ${permissions.join(', ') || 'none'} on ${table}`;
  const [reads, writes] = ['SELECT', 'MODIFY'].map((name) => permissions.includes(name));
  if (reads && writes) return { status: 'ok', detail: held };
  if (reads)
    return {
      status: 'warning',
      detail: `${held}. Without MODIFY, jobs can only count and export.`,
    };
  return { status: 'failed', detail: `${held}. Without SELECT, no job can find its rows.` };
}

function judgeMasks(table: string, { masks }: TableAccess): Verdict {
  if (masks.length === 0) return { status: 'ok', detail: `none on ${table}` };
  const list = (some: typeof masks) =>
    some.map((mask) => `${mask.column} (${mask.function})`).join(', ');
  const applying = masks.filter(({ applies }) => applies);
  if (applying.length === 0)
    return { status: 'ok', detail: `this role sees the true values of ${list(masks)}` };
  const lines = [
    `this role lacks UNMASK, and gets masks for ${list(applying)}.`,
    'A job that would filter on, compute from, compare or save one is refused, as is any that reads a masked key.',
    'Exports, listings and samples show the masks.',
  ];
  return { status: 'warning', detail: lines.join('\n') };
}

function judgeGuardrails({ guardrails }: TableAccess): Verdict {
  if (!guardrails) return { status: 'skipped', detail: 'this server has none' };
  const { userTimestamps, filtering, largestPage } = guardrails;
  const lines = [
    userTimestamps === false &&
      "USING TIMESTAMP is refused, so writes carry the protocol's timestamp and batches may be smaller.",
    filtering === false &&
      'ALLOW FILTERING is refused, so Ringsweep reads the rows and filters them itself.',
    largestPage !== null && `Pages are limited to ${number(largestPage)} rows, so scans take more.`,
  ].filter((line) => line !== false);
  if (lines.length > 0) return { status: 'warning', detail: lines.join('\n') };
  return { status: 'ok', detail: 'none found on timestamps, filtering or page size' };
}

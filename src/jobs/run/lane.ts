// A lane's checkpoint. It is also the lane's lease: one activity holds it at a time, renews it by
// compare-and-swap, and sends nothing once a renewal is overdue.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cost, PacingMemory } from '../../cassandra/paced-session.js';
import { evenShare } from '../../cql/ranges.js';
import { Document, type Versioned } from '../../store/documents.js';
import type { Store } from '../../store/store.js';
import { pathsOf } from '../../sweep/paths.js';
import { upTo } from '../../sweep/pool.js';
import type { Standing } from '../../sweep/progress.js';
import { noCounts } from '../../sweep/sweep.js';
import { noCost, PHASES, type JobRecord, type Phase } from '../record.js';

export const DEFAULT_LEASE_MS = 2000;
/** A held lane is taken over after this many leases: its own, and the flight of a last send. */
const TAKEOVER_LEASES = 1.75;
const WATCH_MS = 100;

export interface Lane {
  readonly run: number;
  readonly phase: Phase;
  readonly held: boolean;
  /** Counts the activities that have held the lane. */
  readonly claim: number;
  /** A retried swap knows itself by its bytes, so two activities must never write the same ones. */
  readonly holder: string;
  /** How long after it began its last renewal the holder may send. */
  readonly leaseMs?: number;
  readonly epoch: number;
  readonly recovered: boolean;
  readonly standing: Standing;
  readonly cost: Cost;
  readonly pacing?: PacingMemory;
}

export function laneOf(store: Store, id: string, lane: number): Document<Lane> {
  return new Document(store.state, pathsOf(id).lane(lane));
}

export function readLanes(
  store: Store,
  { id, lanesUsed }: JobRecord,
): Promise<(Lane | undefined)[]> {
  return Promise.all(
    upTo(lanesUsed).map(async (lane) => (await laneOf(store, id, lane).read())?.value),
  );
}

/** The lane's block of the current phase's units, and the one that it is at. */
export function placeOf(record: JobRecord, number: number, lane: Lane | undefined) {
  const { first, end } = evenShare(number, record.lanes, record.units);
  const standing = lane?.phase === record.phase ? lane.standing : undefined;
  return { first, end, unit: standing?.unit ?? first, cursor: standing?.cursor };
}

/**
 * Waits until nobody can be sending for the lane: it is released, or has stood still for longer
 * than a lease. Only this process's clock is used. Gives `busy` if `giveUp` says so first.
 */
export async function whenQuiet(
  document: Document<Lane>,
  giveUp: (renewed: boolean) => boolean,
): Promise<Versioned<Lane> | undefined | 'busy'> {
  let seen = await document.read();
  let since = performance.now();
  while (seen?.value.held) {
    await sleep(WATCH_MS);
    const asked = performance.now();
    const now = await document.read();
    const renewed = now?.etag !== seen.etag;
    if (!renewed && asked - since > (seen.value.leaseMs ?? DEFAULT_LEASE_MS) * TAKEOVER_LEASES)
      break;
    if (renewed) since = performance.now();
    seen = now;
    if (now?.value.held && giveUp(renewed)) return 'busy';
  }
  return seen;
}

/** The lane as a new activity takes it over; undefined if there is nothing in it for this one. */
export function claimed(
  record: JobRecord,
  number: number,
  lane: Lane | undefined,
  leaseMs = DEFAULT_LEASE_MS,
): Lane | undefined {
  const { run, phase } = record;
  if (lane && (lane.run > run || PHASES.indexOf(lane.phase) > PHASES.indexOf(phase)))
    return undefined;
  const { unit, end, cursor } = placeOf(record, number, lane);
  if (unit >= end) return undefined;
  const fresh = { counts: noCounts(), clock: 0, needsExpiries: false };
  return {
    run,
    phase,
    held: true,
    claim: (lane?.claim ?? 0) + 1,
    holder: randomUUID(),
    leaseMs,
    epoch: (lane?.epoch ?? 0) + Number(lane !== undefined && (lane.held || lane.run !== run)),
    recovered: lane !== undefined && (lane.recovered || lane.held),
    standing: { ...(lane?.standing ?? fresh), unit, cursor },
    cost: lane?.cost ?? noCost(),
    pacing: lane?.pacing,
  };
}

/** A cursor may hold keys and static cells, which must not outlast the job. */
export async function dropCursors(store: Store, id: string, lanes: number): Promise<void> {
  const drop = (lane: Lane) =>
    lane.standing.cursor?.kind === 'stage'
      ? { ...lane, standing: { ...lane.standing, cursor: undefined } }
      : undefined;
  await Promise.all(upTo(lanes).map((lane) => laneOf(store, id, lane).update(drop)));
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import { Client, errors, policies, types } from 'cassandra-driver';
import { createAuthProvider, type Login } from './auth-provider.js';
import { ConnectFailure } from './connect-failure.js';
import {
  hookClient,
  isUsable,
  readRing,
  listConnections,
  type Host,
  type NodeConnection,
} from './driver-internals.js';
import { requireSameCluster } from './node-identity.js';
import { ReplicaMap } from './replica-map.js';
import type { Route } from './session.js';

const HANDSHAKE_TIMEOUT_MS = 5000;
const RECONNECT_DELAY_MS = 500;
const DRAIN_POLL_MS = 100;
const RING_LIFE_MS = 60_000;

export interface ClusterOptions {
  readonly address: string;
  readonly port: number;
  /** Undefined takes that of the node at `address`. */
  readonly datacenter: string | undefined;
  readonly connections: number;
  /** Whether host ids tell this cluster from another, so that every connection can be checked. */
  readonly hasHostIds: boolean;
  /** Whether a node other than the one at `address` may be dialled. */
  mayDial(address: string): boolean;
  tlsFor(address: string): ConnectionOptions | undefined;
  /** Asked for each new connection, so that it gets a rotated key. */
  login(): Promise<Login>;
  onRefusedLogin(): void;
}

interface Ring {
  readonly askedAt: number;
  readonly loading: Promise<ReplicaMap<Host> | undefined>;
  map: ReplicaMap<Host> | undefined;
}

/** One driver client, kept to one data centre: it finds the connection for a request. */
export class Cluster {
  datacenter: string | undefined;
  readonly #client: Client;
  readonly #lifecycle: ReturnType<typeof hookClient>;
  readonly #rings = new Map<string, Ring>();
  readonly #mayDial: (host: Host) => boolean;
  #lastFailedOpen: Error | undefined;
  #closed = false;
  #draining = false;
  #turn = 0;

  constructor(options: ClusterOptions) {
    const { address, port, connections } = options;
    this.datacenter = options.datacenter;
    this.#mayDial = (host) => {
      const peer = host.address.slice(0, host.address.lastIndexOf(':'));
      return peer === address || options.mayDial(peer);
    };
    const loadBalancing = new policies.loadBalancing.RoundRobinPolicy();
    loadBalancing.getDistance = (host) => {
      // The driver lists first the node that it connected to first.
      this.datacenter ??= this.hosts[0]?.datacenter;
      const isUsed = host.datacenter === this.datacenter && this.#mayDial(host);
      return isUsed ? types.distance.local : types.distance.ignored;
    };
    this.#client = new Client({
      contactPoints: [address],
      protocolOptions: { port, maxVersion: 4 },
      authProvider: createAuthProvider(() => options.login()),
      policies: {
        loadBalancing,
        reconnection: new policies.reconnection.ConstantReconnectionPolicy(RECONNECT_DELAY_MS),
      },
      pooling: { warmup: false, coreConnectionsPerHost: { [types.distance.local]: connections } },
      socketOptions: { connectTimeout: HANDSHAKE_TIMEOUT_MS, readTimeout: HANDSHAKE_TIMEOUT_MS },
      // Its schema parser throws on some types; `schema.ts` reads the schema instead.
      isMetadataSyncEnabled: false,
      rePrepareOnUp: false,
      monitorReporting: { enabled: false },
      applicationName: 'Ringsweep',
    });
    this.#lifecycle = hookClient(this.#client, {
      tlsFor: (peer) => options.tlsFor(peer),
      verify: async (connection) => {
        // The first connection finds no hosts yet, and it is the one that tells what they are.
        const ids = options.hasHostIds ? this.hostIds.map((id) => id.replaceAll('-', '')) : [];
        if (ids.length > 0)
          await requireSameCluster(connection, new Set(ids), HANDSHAKE_TIMEOUT_MS);
      },
      onFailedOpen: (error) => {
        this.#lastFailedOpen = error;
        if (error instanceof errors.AuthenticationError) options.onRefusedLogin();
      },
    });
  }

  get hosts(): readonly Host[] {
    return this.#client.hosts.values();
  }

  get hostIds(): string[] {
    return this.hosts
      .map(({ hostId }) => hostId)
      .filter(Boolean)
      .map((id) => id.toString());
  }

  /** The nodes of the data centre that may not be dialled. */
  get unusedHosts(): readonly Host[] {
    return this.hosts.filter((host) => host.datacenter === this.datacenter && !this.#mayDial(host));
  }

  /** Ends when a node of the data centre can take requests. */
  async connect(): Promise<void> {
    await this.#lifecycle.connect();
    const local = this.hosts.filter((host) => host.datacenter === this.datacenter);
    if (local.length === 0) {
      const found = [...new Set(this.hosts.map((host) => `"${host.datacenter}"`))].join(', ');
      throw new ConnectFailure(
        'datacenter',
        `The database has no data centre "${this.datacenter ?? ''}", only ${found}. Check CASSANDRA_DATACENTER.`,
      );
    }
    const dialled = local.filter(this.#mayDial);
    if (dialled.length === 0) {
      throw new ConnectFailure(
        'datacenter',
        `No host in CASSANDRA_HOST is in the data centre "${this.datacenter ?? ''}", and other nodes are left unused: CASSANDRA_DISCOVERY is false, or they would get the password in clear. List one of its nodes, or check CASSANDRA_DATACENTER.`,
      );
    }
    while (!this.pick()) {
      if (this.#closed || !dialled.some((host) => host.isUp())) {
        throw this.#lastFailedOpen ?? new Error('Socket was closed');
      }
      await sleep(10);
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#lifecycle.close();
  }

  /** Takes no more requests, and closes once those in flight are answered or `patienceMs` is up. */
  async drain(patienceMs: number): Promise<void> {
    this.#draining = true;
    const deadline = performance.now() + patienceMs;
    const isBusy = () => this.hosts.flatMap(listConnections).some((open) => open.getInFlight() > 0);
    do await sleep(DRAIN_POLL_MS);
    while (!this.#closed && isBusy() && performance.now() < deadline);
    await this.close();
  }

  /** The least busy connection to a replica, else to any node. Undefined if none is open. */
  pick(route?: Route): NodeConnection | undefined {
    if (this.#draining) return undefined;
    const { hosts } = this;
    const map = route && hosts.length > 1 ? this.#ring(route.keyspace).map : undefined;
    const replicas = route && map?.groups[map.findGroup(route.partitionKey)];
    return (replicas && this.#leastBusy(replicas)) ?? this.#leastBusy(hosts);
  }

  /** Undefined for a single node, or if the ring cannot be read: requests work without it. */
  async replicaMap(keyspace: string): Promise<ReplicaMap<Host> | undefined> {
    return this.hosts.length > 1 ? this.#ring(keyspace).loading : undefined;
  }

  #ring(keyspace: string): Ring {
    const known = this.#rings.get(keyspace);
    const now = performance.now();
    if (known && now - known.askedAt < (known.map ? RING_LIFE_MS : HANDSHAKE_TIMEOUT_MS)) {
      return known;
    }
    const ring: Ring = {
      askedAt: now,
      map: known?.map,
      loading: readRing(this.#client, keyspace).then(
        (ranges) => (ring.map = new ReplicaMap(ranges)),
        () => known?.map,
      ),
    };
    this.#rings.set(keyspace, ring);
    return ring;
  }

  #leastBusy(hosts: readonly Host[]): NodeConnection | undefined {
    let best: NodeConnection | undefined;
    this.#turn = (this.#turn + 1) & 0xffff;
    for (let i = 0; i < hosts.length; i++) {
      const host = hosts[(this.#turn + i) % hosts.length]!;
      if (host.datacenter !== this.datacenter) continue;
      for (const connection of listConnections(host)) {
        if (isUsable(connection) && (!best || connection.getInFlight() < best.getInFlight()))
          best = connection;
      }
    }
    return best;
  }
}

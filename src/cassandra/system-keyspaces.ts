/** Names are matched whole, because a user's keyspace may also begin with `system_`. */
const SYSTEM_KEYSPACES = new Set([
  'system',
  'system_accord',
  'system_accord_debug',
  'system_auth',
  'system_cluster_metadata',
  'system_distributed',
  'system_metrics',
  'system_schema',
  'system_traces',
  'system_views',
  'system_virtual_schema',
  // Cosmos DB
  'system_cosmos',
  'system_cosmos_internal',
  // ScyllaDB
  'system_auth_v2',
  'system_distributed_everywhere',
  'system_replicated_keys',
  // DataStax Enterprise
  'dse_analytics',
  'dse_insights',
  'dse_insights_local',
  'dse_leases',
  'dse_perf',
  'dse_security',
  'dse_system',
  'dse_system_local',
  'dsefs',
  'hivemetastore',
  'opscenter',
  'solr_admin',
  'system_backups',
]);

export function isSystemKeyspace(name: string): boolean {
  return SYSTEM_KEYSPACES.has(name.toLowerCase());
}

targetScope = 'subscription'

@description('Names the resource group, and makes the other names unique.')
@minLength(1)
@maxLength(64)
param environmentName string

@description('A region that offers the Flex Consumption plan.')
@minLength(1)
param location string

@description('The resource id of a Cosmos DB for Apache Cassandra account to use as it is. Empty creates one.')
param existingAccountId string = ''

@description('The keyspace to create in a new account.')
@minLength(1)
param keyspace string = 'books_ks'

@description('The tables to create in a new account, each with a name, a schema and optionally a defaultTtl.')
param tables array = loadJsonContent('tables.json')

@description('How a new account is billed. An account cannot change to or from serverless here.')
@allowed(['manual', 'autoscale', 'serverless'])
param throughputMode string = 'autoscale'

@description('RU/s of each new table: fixed, or the maximum for autoscale (a multiple of 1000).')
@minValue(400)
param throughput int = 1000

@description('RINGSWEEP_TABLES. Empty allows the tables created here. Required for an existing account.')
param allowedTables string = ''

@description('RINGSWEEP_RU_PER_SECOND. 0 takes half the throughput. Required for an existing account.')
@minValue(0)
param ruPerSecond int = 0

@description('The resource id of a subnet, delegated to Microsoft.App/environments, for the app to join.')
param subnetId string = ''

@description('Instances kept running for HTTP, and as many for jobs, to avoid cold starts.')
@minValue(0)
param alwaysReady int = 0

var tags = { 'azd-env-name': environmentName }
var suffix = uniqueString(subscription().id, environmentName, location)
var createsAccount = empty(existingAccountId)
var newAccountName = 'cosmos-${suffix}'

// Serverless provisions nothing, but a new table there serves up to 5,000 RU/s.
var available = throughputMode == 'serverless' ? 5000 : throughput
var createdTables = join(map(tables, table => '${keyspace}.${table.name}'), ',')

resource group 'Microsoft.Resources/resourceGroups@2022-09-01' = {
  name: 'rg-${environmentName}'
  location: location
  tags: tags
}

module limits 'modules/limits.bicep' = {
  name: 'limits'
  scope: group
  params: {
    RINGSWEEP_RU_PER_SECOND: ruPerSecond == 0 && createsAccount ? available / 2 : ruPerSecond
    RINGSWEEP_TABLES: empty(allowedTables) && createsAccount ? createdTables : allowedTables
  }
}

module cosmos 'modules/cosmos.bicep' = if (createsAccount) {
  name: 'cosmos'
  scope: group
  params: {
    name: newAccountName
    location: location
    tags: tags
    keyspaceName: keyspace
    tables: tables
    throughputMode: throughputMode
    throughput: throughput
  }
  dependsOn: [limits]
}

module identity 'modules/identity.bicep' = {
  name: 'identity'
  scope: group
  params: { name: 'id-${suffix}', location: location, tags: tags }
  dependsOn: [limits]
}

module vault 'modules/vault.bicep' = {
  name: 'vault'
  scope: group
  params: {
    name: 'kv-${suffix}'
    location: location
    tags: tags
    principalId: identity.outputs.principalId
    accountId: createsAccount
      ? '${group.id}/providers/Microsoft.DocumentDB/databaseAccounts/${newAccountName}'
      : existingAccountId
  }
  dependsOn: [cosmos]
}

module storage 'modules/storage.bicep' = {
  name: 'storage'
  scope: group
  params: { name: 'st${suffix}', location: location, tags: tags, principalId: identity.outputs.principalId }
}

module monitoring 'modules/monitoring.bicep' = {
  name: 'monitoring'
  scope: group
  params: { suffix: suffix, location: location, tags: tags, principalId: identity.outputs.principalId }
}

module app 'modules/app.bicep' = {
  name: 'app'
  scope: group
  params: {
    suffix: suffix
    location: location
    tags: tags
    identityName: identity.outputs.name
    storageName: storage.outputs.name
    packageContainer: storage.outputs.packageContainer
    insightsName: monitoring.outputs.name
    subnetId: subnetId
    alwaysReady: alwaysReady
    settings: union(limits.outputs.settings, vault.outputs.settings)
  }
}

// azd saves outputs as environment values. One named like an input would freeze that input's default.
output AZURE_RESOURCE_GROUP string = group.name
output AZURE_FUNCTION_APP_NAME string = app.outputs.name
output AZURE_KEY_VAULT_NAME string = vault.outputs.name
output AZURE_STORAGE_ACCOUNT_NAME string = storage.outputs.name
output RINGSWEEP_URL string = 'https://${app.outputs.hostName}/api'

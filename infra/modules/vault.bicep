param name string
param location string
param tags object
param principalId string

@description('The Cosmos DB account, in any resource group or subscription. It is only read.')
param accountId string

var keyVaultSecretsUser = '4633458b-17de-408a-b874-0445c86b69e6'

resource vault 'Microsoft.KeyVault/vaults@2023-07-01' = {
  name: name
  location: location
  tags: tags
  properties: {
    tenantId: tenant().tenantId
    sku: { family: 'A', name: 'standard' }
    enableRbacAuthorization: true
  }
}

// The string is read in this module so that it is never a parameter or an output, which Azure
// keeps in the deployment's history. The account lists its SQL strings first.
resource connection 'Microsoft.KeyVault/vaults/secrets@2023-07-01' = {
  parent: vault
  name: 'cassandra-connection'
  properties: {
    value: filter(
      listConnectionStrings(accountId, '2024-05-15').connectionStrings,
      item => item.description == 'Primary Cassandra Connection String'
    )[0].connectionString
  }
}

resource reader 'Microsoft.Authorization/roleAssignments@2022-04-01' = {
  scope: vault
  name: guid(vault.id, principalId, keyVaultSecretsUser)
  properties: {
    principalId: principalId
    principalType: 'ServicePrincipal'
    roleDefinitionId: subscriptionResourceId('Microsoft.Authorization/roleDefinitions', keyVaultSecretsUser)
  }
}

output name string = vault.name
output settings object = { KEY_VAULT_URL: vault.properties.vaultUri, CASSANDRA_SECRET_NAME: connection.name }

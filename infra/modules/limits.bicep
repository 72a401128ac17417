// Stops a deployment that would leave the app without limits, as happens when an existing account
// is given without them. The parameters are named so that Azure's error says which value to set.

@minValue(1)
@maxValue(100000000)
param RINGSWEEP_RU_PER_SECOND int

@minLength(1)
param RINGSWEEP_TABLES string

output settings object = {
  RINGSWEEP_RU_PER_SECOND: string(RINGSWEEP_RU_PER_SECOND)
  RINGSWEEP_TABLES: RINGSWEEP_TABLES
}

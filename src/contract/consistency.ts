import { z } from 'zod';

export const readConsistencySchema = z.enum([
  'ONE',
  'TWO',
  'THREE',
  'QUORUM',
  'ALL',
  'LOCAL_ONE',
  'LOCAL_QUORUM',
]);

export const consistencySchema = z.enum([...readConsistencySchema.options, 'EACH_QUORUM', 'ANY']);

export type Consistency = z.infer<typeof consistencySchema>;

import { z } from 'zod';
import { jobRequestSchema } from './job-request.js';

export const purgeNameSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,99}$/,
    'must be up to 100 letters, digits, dots, hyphens and underscores',
  );

export const purgeRequestSchema = z.strictObject({
  schedule: z.string().max(200).describe('Cron with five fields, or six with seconds first.'),
  timeZone: z.string().max(100).default('UTC'),
  enabled: z.boolean().default(true),
  job: jobRequestSchema.refine((job) => job.action === 'delete', {
    path: ['action'],
    error: 'a purge runs a delete',
  }),
});

const purgeRunSchema = z.object({
  scheduledAt: z.iso.datetime(),
  outcome: z.enum(['started', 'resumed', 'skipped', 'missed', 'refused']),
  jobId: z.string().nullable(),
  reason: z.string().optional(),
});

export const purgeSchema = purgeRequestSchema.extend({
  name: purgeNameSchema,
  nextRunAt: z.iso.datetime().nullable(),
  runs: z.array(purgeRunSchema).describe('The latest firings, newest first.'),
});

export type PurgeRequest = z.output<typeof purgeRequestSchema>;
export type PurgeRun = z.infer<typeof purgeRunSchema>;
export type Purge = z.infer<typeof purgeSchema>;

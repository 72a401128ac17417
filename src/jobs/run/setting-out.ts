// What both activities do before they touch the database.
import type { Session } from '../../cassandra/session.js';
import { patientStore } from '../../store/patient.js';
import { patiently } from '../failure.js';
import { checkDatabase, checkTable } from '../pins.js';
import type { JobRecord } from '../record.js';
import type { Services } from '../services.js';
import type { JobSpec } from '../spec.js';

/** A schema that was read this recently, when the job was created, is not read again. */
const SCHEMA_TRUST_MS = 1000;

export function withPatience(services: Services): Services {
  return {
    ...services,
    store: patientStore(services.store, services.settings.RINGSWEEP_OUTAGE_SECONDS * 1000),
  };
}

/** The session, once it is known to reach the job's own database and table. */
export function verifiedSession(
  services: Services,
  record: JobRecord,
  spec: JobSpec,
  signal?: AbortSignal,
): Promise<Session> {
  const attempt = async () => {
    const session = await services.connection.session();
    const isNew = record.run === 1 && Math.abs(Date.now() - record.createdAt) < SCHEMA_TRUST_MS;
    if (isNew) checkDatabase(session, spec.database);
    else await checkTable(services, session, spec);
    return session;
  };
  return patiently(attempt, services.settings.RINGSWEEP_OUTAGE_SECONDS * 1000, signal);
}

// `npm run demo`: the books walk-through, on a Cassandra and a store that are thrown away after it.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { settingsSchema } from '../../contract/settings.js';
import { APP_ENTRY } from '../app-entry.js';
import { BOOKS_TABLE } from '../books.js';
import { startCassandra, type LocalCassandra } from '../cassandra/start-cassandra.js';
import { createBooks } from '../create-books.js';
import { localDatabase, namesDatabase, prepareEnvironment } from '../environment.js';
import { consoleLog } from '../host/host-log.js';
import { startHost } from '../host/start-host.js';
import { describeFailure, SetupError } from '../setup-error.js';
import { walkThrough } from './walk-through.js';

async function demonstrate(cassandra: LocalCassandra, store: string): Promise<void> {
  await createBooks(cassandra, []);
  const key = randomUUID();
  const host = await startHost({
    entry: APP_ENTRY,
    settings: {
      ...Object.fromEntries(Object.keys(settingsSchema.shape).map((name) => [name, ''])),
      ...localDatabase(cassandra.address, cassandra.port),
      RINGSWEEP_TABLES: BOOKS_TABLE,
      RINGSWEEP_STORE: store,
      RINGSWEEP_PORT: '0',
      RINGSWEEP_KEY: key,
    },
    timers: false,
    log: (level, message) => {
      if (level === 'error') consoleLog(level, message);
    },
  });
  await walkThrough(host.url, key, console.log).finally(() => host.close());
}

async function main(): Promise<void> {
  if (namesDatabase(prepareEnvironment())) {
    throw new SetupError(
      'CASSANDRA_HOST or KEY_VAULT_URL names a database, and the demo empties its table, so it did ' +
        'nothing. To run it on a Cassandra of its own: CASSANDRA_HOST= KEY_VAULT_URL= npm run demo',
    );
  }
  const scratch = mkdtempSync(join(tmpdir(), 'ringsweep-demo-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));

  const folder = join(scratch, 'cassandra');
  const cassandra = await startCassandra({
    folder,
    heap: '1g',
    disposable: true,
    progress: console.log,
  });
  await demonstrate(cassandra, join(scratch, 'store')).finally(() => cassandra.kill());
}

try {
  await main();
  process.exit(0);
} catch (error) {
  console.error(describeFailure(error));
  process.exit(1);
}

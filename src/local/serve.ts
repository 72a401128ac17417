import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Environment } from '../contract/settings.js';
import { APP_ENTRY } from './app-entry.js';
import { BOOKS, BOOKS_TABLE } from './books.js';
import { startCassandra, type LocalCassandra } from './cassandra/start-cassandra.js';
import { createBooks } from './create-books.js';
import { localDatabase, namesDatabase, prepareEnvironment } from './environment.js';
import type { HostLog } from './host/host-log.js';
import { BUSY_HOST_PORT, startHost } from './host/start-host.js';
import { requireFree } from './ports.js';
import { SetupError } from './setup-error.js';

export interface ServeOptions {
  entry?: string;
  /** Settings that override the environment and local.settings.json. */
  settings?: Environment;
  /** Takes the lines meant for the user. */
  print?: (line: string) => void;
  log?: HostLog;
  onReady?: (url: string) => void;
}

const DATA_FOLDER = join('.ringsweep', 'cassandra');

/** Only on the first start: books that the user has deleted stay deleted. */
async function createBooksOnce(cassandra: LocalCassandra): Promise<void> {
  const marker = resolve(DATA_FOLDER, 'books-created.json');
  if (existsSync(marker)) return;
  await createBooks(cassandra, BOOKS);
  await writeFile(marker, JSON.stringify({ version: 1 }));
}

function example(url: string, hasBooks: boolean, hasKey: boolean): string {
  const key = hasKey ? ' -H "x-functions-key: $RINGSWEEP_KEY"' : '';
  if (!hasBooks) return `  curl${key} ${url}/tables`;
  const job = { action: 'delete', table: BOOKS_TABLE, where: 'book_pub_year < 1890' };
  return (
    `  curl${key} ${url}/tables/${BOOKS_TABLE}/rows\n` +
    `  curl${key} '${url}/jobs?wait=30' -H 'content-type: application/json' \\\n` +
    `    -d '${JSON.stringify(job)}'`
  );
}

/** The handlers stay: under npm, one Ctrl-C arrives twice, and the second must not cut short. */
function interrupted(): Promise<void> {
  return new Promise((done) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => done());
  });
}

/**
 * Serves the app until SIGINT or SIGTERM, on the configured database or else on a local Cassandra.
 * The caller exits when this settles.
 */
export async function serve(options: ServeOptions = {}): Promise<void> {
  const { entry = APP_ENTRY, print = console.log, log } = options;
  const settings = prepareEnvironment(options.settings);
  await requireFree(settings.RINGSWEEP_PORT, BUSY_HOST_PORT);

  const port = settings.CASSANDRA_PORT ?? 9042;
  const cassandra = namesDatabase(settings)
    ? undefined
    : await startCassandra({ folder: DATA_FOLDER, port, progress: print });
  try {
    if (cassandra) await createBooksOnce(cassandra);
    const database = cassandra && localDatabase(cassandra.address, cassandra.port);
    const host = await startHost({ entry, settings: database, timers: true, log });

    const endings: Promise<unknown>[] = [interrupted()];
    if (cassandra) {
      const failure = new SetupError(`The local Cassandra has stopped. See ${cassandra.logFile}.`);
      endings.push(cassandra.exited.then(() => Promise.reject(failure)));
    }
    print(`\nRingsweep is at ${host.url}. Ctrl-C stops it. Try:\n`);
    print(`${example(host.url, Boolean(cassandra), Boolean(settings.RINGSWEEP_KEY))}\n`);
    options.onReady?.(host.url);

    await Promise.race(endings).finally(() => host.close());
    if (cassandra) print('Stopping Cassandra');
  } finally {
    await cassandra?.stop();
  }
}

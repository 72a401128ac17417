// Holds one connection, in a process whose environment the test chose, and reads when told to.
import { createConnection } from '../../dist/src/cassandra/connection.js';
import { readSettings } from '../../dist/src/contract/settings.js';

const log = (...line) => console.log(JSON.stringify(line));
const connection = createConnection(readSettings(process.env), process.env, log);
let session;

async function read(request) {
  try {
    session ??= await connection.session();
    await session.read(request);
    return 'ok';
  } catch (error) {
    return `${error.stage ?? error.kind}: ${error.message}`;
  }
}

process.on('message', async ({ callers, request }) => {
  process.send(await Promise.all(Array.from({ length: callers }, () => read(request))));
});
process.on('disconnect', () => connection.close());

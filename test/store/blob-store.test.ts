import { randomUUID } from 'node:crypto';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { BlobServiceClient } from '@azure/storage-blob';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { freePort, listen } from '../../src/local/ports.js';
import { openBlobStore } from '../../src/store/blob-store.js';
import { startAzurite } from '../support/azurite.js';

let azurite, direct, flaky, name;
/** Each fault is used up by the next request that it matches. */
let faults = [];
const bytes = (text) => Buffer.from(text);
const text = async () => (await direct.read(name)).data.toString();
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });

const proxy = createServer(async (incoming, outgoing) => {
  const { method, headers, url } = incoming;
  const body = await buffer(incoming);
  const fault = faults[0]?.on.test(`${method} ${url}`) ? faults.shift() : {};
  if (fault.silent) return;
  if (fault.busy) return outgoing.writeHead(503, { 'x-ms-error-code': 'ServerBusy' }).end();
  if (fault.loseRequest) return incoming.socket.destroy();
  request(azurite.origin + url, { method, headers }, async (answer) => {
    const data = await buffer(answer);
    await fault.meanwhile?.();
    if (fault.loseAnswer) return incoming.socket.destroy();
    outgoing.writeHead(answer.statusCode, answer.headers);
    if (fault.cutBody) outgoing.write(data.subarray(0, 2), () => incoming.socket.destroy());
    else outgoing.end(data);
  }).end(body);
});

beforeAll(async () => {
  azurite = await startAzurite();
  direct = openBlobStore(azurite.env).files;
  flaky = openBlobStore(azurite.envAt(`http://127.0.0.1:${await listen(proxy, 0)}`)).files;
  await direct.write('first', bytes(''));
});
afterAll(async () => {
  proxy.close().closeAllConnections();
  await azurite.stop();
});
beforeEach(() => {
  name = randomUUID();
  faults = [];
});

const sdkContainer = () =>
  BlobServiceClient.fromConnectionString(azurite.env.AzureWebJobsStorage).getContainerClient(
    'files',
  );

test.each(['loseAnswer', 'loseRequest', 'busy'])('a swap wins despite %s', async (fault) => {
  let etag = null;
  for (const value of ['created', 'replaced']) {
    faults = [{ on: /^PUT/, [fault]: true }];
    etag = await flaky.swap(name, bytes(value), etag);
    expect(faults).toEqual([]);
    expect(await direct.read(name)).toEqual({ data: bytes(value), etag });
  }
});

test('a swap that may have won before being overwritten is an outage, not a lost race', async () => {
  faults = [{ on: /^PUT/, loseAnswer: true, meanwhile: () => direct.write(name, bytes('theirs')) }];
  await failsWith(flaky.swap(name, bytes('ours'), null), 'store_unavailable');
  expect(await text()).toBe('theirs');
});

test('a swap that was only throttled still reports a lost race', async () => {
  await direct.write(name, bytes('theirs'));
  faults = [{ on: /^PUT/, busy: true }];
  expect(await flaky.swap(name, bytes('ours'), null)).toBeUndefined();
});

test('an append whose answer was lost is made once', async () => {
  await direct.write(name, bytes('ab'));
  faults = [{ on: /^PUT.*comp=blocklist/, loseAnswer: true }];
  expect(await flaky.append(name, bytes('cd'), 2)).toEqual(await direct.stat(name));
  expect([faults, await text()]).toEqual([[], 'abcd']);
});

test.each([/^HEAD/, /^GET.*blocklist/, /^PUT.*blockid/])(
  'an append adds nothing to a blob that is replaced after %s',
  async (on) => {
    await direct.write(name, bytes('ab'));
    faults = [{ on, meanwhile: () => direct.write(name, bytes('AB')) }];
    await failsWith(flaky.append(name, bytes('cd'), 2), 'file_conflict');
    expect(await text()).toBe('AB');
  },
);

test('a download that is cut short is made again', async () => {
  await direct.write(name, bytes('whole'));
  faults = [{ on: /^GET/, cutBody: true }];
  expect((await flaky.read(name)).data).toEqual(bytes('whole'));
  expect(faults).toEqual([]);
});

test("appends to a blob of another tool's blocks", async () => {
  const blob = sdkContainer().getBlockBlobClient(name);
  await blob.uploadData(bytes('abcdef'), { blockSize: 2, maxSingleShotSize: 1 });
  await direct.append(name, bytes('g'), 6);
  expect(await text()).toBe('abcdefg');
});

test("another tool's folder markers are not files", async () => {
  await sdkContainer().getBlockBlobClient(`${name}/`).upload('', 0);
  await direct.write(`${name}/a`, bytes(''));
  const { entries } = await direct.list(`${name}/`, { limit: 1 });
  expect(entries.map((entry) => entry.name)).toEqual([`${name}/a`]);
});

test('a server that is down, silent or refusing the key is an outage that leaks no key', async () => {
  const down = openBlobStore(azurite.envAt(`http://127.0.0.1:${await freePort()}`)).state;
  const connection = azurite.env.AzureWebJobsStorage;
  const key = /AccountKey=([^;]+)/.exec(connection)[1];
  const refused = openBlobStore({ AzureWebJobsStorage: connection.replace(key, 'AAAA') }).state;
  faults = Array.from({ length: 9 }, () => ({ on: /./, silent: true }));
  const calls = [down.read(name), down.list(''), refused.write(name, bytes('')), flaky.stat(name)];
  for (const error of await Promise.all(calls.map((call) => call.catch((thrown) => thrown)))) {
    expect(error.code).toBe('store_unavailable');
    expect(error.message).not.toContain(key);
  }
});

test.each([
  [{}, 'set AzureWebJobsStorage'],
  [{ AzureWebJobsStorage: 'hunter2' }, 'not a storage connection string'],
  [{ AzureWebJobsStorage__accountName: 'a/b' }, '__accountName'],
  [{ AzureWebJobsStorage__blobServiceUri: 'http://127.0.0.1:1' }, 'https'],
])('bad settings %j are named on first use', async (env, message) => {
  await expect(openBlobStore(env).state.stat(name)).rejects.toMatchObject({
    code: 'invalid_settings',
    message: expect.stringContaining(message),
  });
});

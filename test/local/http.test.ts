import { once } from 'node:events';
import { request as send } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startFixture, until } from './fixture-app.js';

const key = { 'x-functions-key': 'open-sesame' };
let app;
beforeAll(async () => void (app = await startFixture({ RINGSWEEP_KEY: 'open-sesame' })));
afterAll(() => app.stop());

/** fetch would tidy the path and drop the headers that a browser reserves. */
async function raw(method, path, headers = {}, body?) {
  const options = { method, path, headers: { ...key, ...headers }, agent: false };
  const request = send(app.url, options);
  if (body) request.setHeader('connection', 'keep-alive').write(body);
  const [response] = await once(request.end(), 'response');
  const answer = {
    status: response.statusCode,
    headers: response.headers,
    body: (await json(response)) as any,
  };
  request.destroy();
  return answer;
}

test.each([
  ['/api/items/7', 'oneItem', { id: '7' }],
  ['/API/Items/Ab/', 'oneItem', { id: 'Ab' }],
  ['/api/items/newest', 'newest', {}],
  ['/api/items/a%2Fb%2520c%C3%A9', 'oneItem', { id: 'a/b%20cé' }],
  ['/api/files', 'files', {}],
  ['/api/files/a/../b%20c/', 'oneFile', { name: 'a/../b c/' }],
  ['/api/items/7/more', 'unknown', { path: 'items/7/more' }],
])('%s reaches the most specific route, decoded once', async (path, name, params) => {
  expect((await raw('GET', path)).body).toMatchObject({ name, params });
});

test('a wrong path, method or encoding gets a problem document', async () => {
  expect((await raw('GET', '/items/7')).body).toMatchObject({ status: 404, code: 'not_found' });
  expect((await raw('GET', '/api/items/50%')).body.code).toBe('invalid_request');
  const { status, headers } = await raw('POST', '/api/items/7');
  expect([status, headers.allow]).toEqual([405, 'GET, DELETE']);
  expect(headers['content-type']).toBe('application/problem+json');
});

test('bytes, status and headers pass through unchanged', async () => {
  const bytes = Buffer.from(Array.from({ length: 70_000 }, (_, index) => index % 256));
  const answer = await app.request('POST', '/echo', bytes, { ...key, 'x-sent': 'hello' });
  expect([answer.status, answer.headers.get('x-seen')]).toEqual([201, 'hello']);
  expect(answer.bytes.equals(bytes)).toBe(true);
});

test('a body over 100 MiB is refused, whether or not its length is declared', async () => {
  const body = Buffer.alloc(100 * 2 ** 20 + 1);
  expect((await app.request('POST', '/echo', body, key)).body.code).toBe('too_large');
  expect((await raw('POST', '/api/echo', {}, body)).status).toBe(413);
});

test('function routes need the key, in the header or the query', async () => {
  const status = async (path, headers?) =>
    (await app.request('GET', path, undefined, headers)).status;
  expect(await status('/items/7')).toBe(401);
  expect(await status('/items/7?code=')).toBe(401);
  expect(await status('/items/7', { 'x-functions-key': 'open-sesam' })).toBe(401);
  expect(await status('/items/7?code=open-sesame')).toBe(200);
  expect(await status('/open')).toBe(200);
});

const link = {
  'sec-fetch-site': 'cross-site',
  'sec-fetch-mode': 'navigate',
  'sec-fetch-dest': 'document',
};

test.each([
  ['GET', { origin: 'https://example.com' }],
  ['GET', { origin: 'http://127.0.0.1:1' }],
  ['GET', { origin: 'null' }],
  ['GET', { host: '127.0.0.1.example.com' }],
  ['GET', { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'no-cors' }],
  ['GET', { ...link, 'sec-fetch-dest': 'iframe' }],
  ['DELETE', link],
])("another site's %s with %j is refused", async (method, headers) => {
  expect((await raw(method, '/api/items/7', headers)).body).toMatchObject({
    status: 403,
    code: 'foreign_origin',
  });
});

test("a followed link and the host's own page are served", async () => {
  expect((await raw('GET', '/api/items/7', link)).status).toBe(200);
  const own = {
    host: 'localhost:7071',
    origin: 'http://localhost:7071',
    'sec-fetch-site': 'same-origin',
  };
  expect((await raw('DELETE', '/api/items/7', own)).status).toBe(200);
});

test('a handler that throws gives a 500, and the log has the cause but no query', async () => {
  const { status, body } = await app.request('GET', '/throw?code=open-sesame&where=private');
  expect([status, body.code]).toEqual([500, 'internal_error']);
  await until(() => expect(app.logs()).toContain('GET /api/throw 500'));
  await until(() => expect(app.logs()).toMatch(/about to throw[^]*broken handler/));
  expect(app.logs()).not.toMatch(/open-sesame|private/);
});

test("the Durable client's listener refuses a caller without its secret", async () => {
  const { rpcBaseUrl } = (await app.request('GET', '/binding', undefined, key)).body;
  expect((await fetch(new URL('instances/none', rpcBaseUrl))).status).toBe(404);
  expect((await fetch(new URL('/guess/instances/none', rpcBaseUrl))).status).toBe(401);
});

import { expect, test } from 'vitest';
import { parseRoutes } from '../../src/local/host/http/routes.js';

/** Each route is "functionName METHOD template". */
const parse = (...routes) =>
  parseRoutes(
    routes.map((text) => {
      const [name, method, route] = text.split(' ');
      return { name, trigger: { route, methods: [method] } } as any;
    }),
  );

test.each([
  ['listJobs GET jobs', 'fallback GET {*path}'],
  ['listFiles GET files', 'getFile GET files/{*name}'],
  ['newest GET items/newest', 'item GET items/{id}'],
])('"%s" is not left to be hidden on Azure by "%s"', (specific, general) => {
  expect(() => parse(specific, general)).toThrow('a name that sorts later');
  expect(parse(specific, `z${general}`)).toHaveLength(2);
});

test('names do not matter where no request fits both routes', () => {
  const routes = ['d GET jobs', 'c GET jobs/{id}', 'b GET files/{*name}', 'a POST {*path}'];
  expect(parse(...routes)).toHaveLength(4);
});

test.each([
  ['administration', 'Azure reserves'],
  ['items/{id:int}', 'may hold only'],
  ['{*rest}/more', 'may hold only'],
])('the route %s is refused', (route, reason) => {
  expect(() => parse(`f GET ${route}`)).toThrow(reason);
});

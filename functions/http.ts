import { app } from '@azure/functions';
import { dispatch } from '../src/api/dispatch.js';
import { ROUTES } from '../src/api/routes.js';
import { createApp, durableClient } from './invocation.js';

for (const route of ROUTES) {
  app.http(route.name, {
    methods: [route.method],
    route: route.path,
    authLevel: 'function',
    extraInputs: [durableClient],
    handler: (request, context) => dispatch(route, createApp(context), request),
  });
}

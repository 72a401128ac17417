import { app } from '@azure/functions';
import { upkeep } from '../src/jobs/upkeep.js';
import { createApp, durableClient } from './invocation.js';

app.timer('upkeep', {
  // A second past the minute, so that a timer that fires early still sees that minute's purges.
  schedule: '1 * * * * *',
  extraInputs: [durableClient],
  handler: (_, context) => upkeep(createApp(context), Date.now()),
});

import * as df from 'durable-functions';
import { advance, type AdvanceInput } from '../src/jobs/run/advance.js';
import { FUNCTIONS, runJob, runLane } from '../src/jobs/run/orchestration.js';
import { workLane, type LaneInput } from '../src/jobs/run/work-lane.js';
import { createServices } from './invocation.js';

df.app.orchestration(FUNCTIONS.job, runJob);
df.app.orchestration(FUNCTIONS.lane, runLane);

df.app.activity(FUNCTIONS.advance, {
  handler: (input: AdvanceInput, context) => advance(createServices(context), input),
});
df.app.activity(FUNCTIONS.work, {
  handler: (input: LaneInput, context) => workLane(createServices(context), input),
});

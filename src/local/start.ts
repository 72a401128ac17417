// `npm start`. An argument names another entry point to load. The script passes Node
// --no-memory-reducer: without it V8 drops its compiled code between jobs, and each starts cold.
import { serve } from './serve.js';
import { describeFailure } from './setup-error.js';

// A parent that forked this process is told the URL, and takes the process with it when it ends.
process.on('disconnect', () => process.exit());

try {
  await serve({ entry: process.argv[2], onReady: (url) => process.send?.({ url }) });
  process.exit(0);
} catch (error) {
  console.error(describeFailure(error));
  process.exit(1);
}

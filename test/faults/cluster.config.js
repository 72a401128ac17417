// `npm run test:cluster`. Three nodes take too long to start for every `npm test`.
import config from '../../vitest.config.js';

export default {
  test: {
    ...config.test,
    include: ['test/faults/three-nodes.ts'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
};

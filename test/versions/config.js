import config from '../../vitest.config.js';

const hasImitation = process.env.RINGSWEEP_TEST_DIALECTS?.includes('cosmos') ?? true;

export default {
  test: {
    ...config.test,
    include: ['test/e2e/*.test.ts'],
    exclude: hasImitation ? [] : ['test/e2e/cosmos.test.ts'],
  },
};

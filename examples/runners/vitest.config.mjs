import { configDefaults, defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['vitest/*.test.mjs'],
    // Only the istanbul provider needs this.
    setupFiles: ['glovebox/coverage'],
    // Vitest does not know of a file that a test names only in a string.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, '**/src/**'],
  },
});

import { configDefaults, defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    setupFiles: ['./setup.js'],
    coverage: { provider: 'istanbul' },
    // Vitest does not know which test loads which sandboxed file.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, '**/src/**'],
  },
});

import SandboxedModule from 'glovebox';

// Vitest instruments only what it loads itself. This adds sandboxed files to its coverage report.
globalThis.__coverage__ = globalThis.__VITEST_COVERAGE__ ??= {};
SandboxedModule.registerBuiltInSourceTransformer('istanbul');

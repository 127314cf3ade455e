'use strict';

const SandboxedModule = require('glovebox');

// Jest instruments only what it loads itself. This adds sandboxed files to its coverage report.
globalThis.__coverage__ ??= {};
SandboxedModule.registerBuiltInSourceTransformer('istanbul');

'use strict';

// Mocha loads this in each of its processes, so the defaults hold under --parallel too.
const SandboxedModule = require('glovebox');
const sinon = require('sinon');

SandboxedModule.configure({
  // Literals made by the code under test then pass assert.deepStrictEqual.
  realm: 'host',
  // No test reaches the disk by accident.
  requires: { 'node:fs/promises': { readFile: async () => '{}' } },
});

exports.mochaHooks = { afterEach: () => sinon.restore() };

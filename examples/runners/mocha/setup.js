'use strict';

// Mocha loads this in each of its processes, so the defaults hold under --parallel too.
const { configure } = require('glovebox');
const sinon = require('sinon');

configure({
  // No test reaches the disk by accident.
  requires: { 'node:fs/promises': { readFile: async () => '{}' } },
});

exports.mochaHooks = { afterEach: () => sinon.restore() };

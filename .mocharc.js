'use strict';

module.exports = {
  // Files named on the command line are run alone.
  spec: process.argv.some((argument) => argument.includes('.build'))
    ? []
    : '.build/spec/**/*.spec.js',
  require: './.build/spec/support/hooks.js',
  // Many specs start real processes, on machines that may be busy.
  timeout: 60_000,
  reporter: 'dot',
};

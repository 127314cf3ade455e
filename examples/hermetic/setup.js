'use strict';

const { configure, presets } = require('glovebox');

// Whatever a test loads through glovebox has no network and no subprocesses, and cannot write files.
configure({
  permissions: {
    ...presets.offline,
    builtins: [...presets.offline.builtins, '!fs', 'fs.readFileSync', 'fs/promises.readFile'],
    env: ['RATES_URL'],
  },
});

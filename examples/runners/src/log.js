'use strict';

// debug requires ms, which pnpm lets no other package see.
const debug = require('debug');

exports.describeDelay = (milliseconds) => `in ${debug.humanize(milliseconds)}`;

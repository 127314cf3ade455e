'use strict';

// Specs are compiled ahead, so that the process under test has no loader hook of any kind.
const { readdirSync, rmSync } = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');

const root = path.dirname(__dirname);
const outdir = path.join(root, '.build', 'spec');

function buildSpecs() {
  rmSync(outdir, { recursive: true, force: true });
  buildSync({
    entryPoints: readdirSync(path.join(root, 'spec'), { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => path.join(root, 'spec', file)),
    outbase: path.join(root, 'spec'),
    outdir,
    format: 'cjs',
    platform: 'node',
    target: 'node20.19',
    logLevel: 'warning',
  });
}

if (require.main === module) buildSpecs();

module.exports = { buildSpecs };

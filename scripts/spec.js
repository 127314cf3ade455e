'use strict';

// `npm run spec -- [--watch] [--types] name... [-- mocha's options]` runs some specs from their
// sources. It leaves out the declarations, which take most of a build's time, unless `--types` asks.
const { spawnSync } = require('node:child_process');
const { readdirSync, watch } = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { buildSpecs } = require('./build-specs');
const { buildCode, buildTypes } = require('./build');

const root = path.dirname(__dirname);
const given = process.argv.slice(2);
const end = given.includes('--') ? given.indexOf('--') : given.length;
const { values, positionals: names } = parseArgs({
  args: given.slice(0, end),
  allowPositionals: true,
  options: { watch: { type: 'boolean' }, types: { type: 'boolean' } },
});

const withSlashes = (name) => name.replaceAll('\\', '/');

/** A name is a spec's path, or any part of it. */
function compiledSpecs() {
  const all = readdirSync(path.join(root, 'spec'), { recursive: true })
    .filter((file) => file.endsWith('.spec.ts'))
    .map((file) => path.join('spec', file));
  const found = names.flatMap((name) => {
    const part = withSlashes(path.normalize(name));
    const matches = all.filter((file) => withSlashes(path.join(root, file)).includes(part));
    if (matches.length === 0) throw new Error(`No spec has '${name}' in its path.`);
    return matches;
  });
  return [...new Set(found)].map((file) => path.join('.build', file.replace(/ts$/, 'js')));
}

function run() {
  try {
    if (names.length === 0) throw new Error('Name a spec: npm run spec -- partial.spec.ts');
    const specs = compiledSpecs();
    buildCode();
    if (values.types) buildTypes();
    buildSpecs();
    const mocha = require.resolve('mocha/bin/mocha.js');
    const args = [mocha, ...specs, ...given.slice(end + 1)];
    return spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit' }).status ?? 1;
  } catch (error) {
    console.error(error.message);
    return 1;
  }
}

process.exitCode = run();

if (values.watch) {
  // An editor saves in several steps.
  let timer;
  for (const folder of ['lib', 'transformers', 'spec', 'fixtures']) {
    watch(path.join(root, folder), { recursive: true }, () => {
      clearTimeout(timer);
      timer = setTimeout(run, 100);
    });
  }
}

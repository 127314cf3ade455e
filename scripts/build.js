'use strict';

// The source ships as one file, because Node spends longer on finding and opening many small
// files than a first sandboxed load takes.
const { execFileSync } = require('node:child_process');
const { readdirSync, readFileSync, rmSync } = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');

const root = path.dirname(__dirname);
const shared = { absWorkingDir: root, platform: 'node', target: 'node20.19', logLevel: 'warning' };

rmSync(path.join(root, 'dist'), { recursive: true, force: true });
buildSync({
  ...shared,
  entryPoints: ['lib/index.ts'],
  outfile: 'dist/index.js',
  bundle: true,
  packages: 'external',
});
buildSync({ ...shared, entryPoints: ['lib/index.mts'], outfile: 'dist/index.mjs' });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--emitDeclarationOnly'], {
  cwd: root,
  stdio: 'inherit',
});

// Of the declarations, only those ship that the public ones lead to.
const types = path.join(root, 'dist', 'types');
const reached = new Set([path.join(types, 'lib', 'index.d.mts')]);
const { preProcessFile } = require('typescript');
for (const file of reached) {
  for (const { fileName } of preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
    if (fileName.startsWith('.'))
      reached.add(path.resolve(file, '..', fileName.replace(/js$/, 'd.ts')));
  }
}
for (const name of readdirSync(types, { recursive: true })) {
  const entry = path.join(types, name);
  const isNeeded = [...reached].some((file) => (file + path.sep).startsWith(entry + path.sep));
  if (!isNeeded) rmSync(entry, { recursive: true, force: true });
}

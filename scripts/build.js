'use strict';

// The source ships as one file, because Node spends longer on finding and opening many small
// files than a first sandboxed load takes.
const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');

const root = path.dirname(__dirname);
const shared = { absWorkingDir: root, platform: 'node', target: 'node20.19', logLevel: 'warning' };

// Tests delete and replace globals, so each bundle starts by taking its own hold on them. Those that
// a builtin module has come from there, because a test may have deleted them already.
const LANGUAGE_GLOBALS = Object.keys(require('globals').es2023).filter(
  (name) => /^[A-Z]|^(?:de|en)code|^parse/.test(name) && !['NaN', 'Infinity'].includes(name),
);
const holdGlobals = `"use strict";
var { ${LANGUAGE_GLOBALS.join(', ')}, AbortController, structuredClone } = globalThis;
var process = require("node:process"), { Buffer } = require("node:buffer"), { URL } = require("node:url");
var { TextDecoder } = require("node:util"), setTimeout = globalThis.setTimeout ?? require("node:timers").setTimeout;`;

const bundle = { ...shared, bundle: true, packages: 'external', banner: { js: holdGlobals } };
const textOf = (options) => buildSync({ ...options, write: false }).outputFiles[0].text;
const write = (name, text) => writeFileSync(path.join(root, 'dist', name), text);

const subpaths = Object.keys(require('../package.json').exports)
  .filter((subpath) => /^\.\/\w+$/.test(subpath))
  .map((subpath) => `lib/api/subpaths/${subpath.slice(2)}`);
const sources = (extension) =>
  subpaths.map((name) => name + extension).filter((file) => existsSync(path.join(root, file)));

function buildCode() {
  // The cache on disk holds what one build has made, and `main.js` reads the engine as Latin-1.
  const engine = textOf({ ...bundle, entryPoints: ['lib/index.ts'] }).replace(
    /[^\0-\x7f]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const id = JSON.stringify(createHash('sha256').update(engine).digest('hex').slice(0, 12));
  mkdirSync(path.join(root, 'dist'), { recursive: true });
  write('index.js', engine.replaceAll('BUILD_ID', id));
  const launcher = { entryPoints: ['lib/main.ts'], external: ['./index.js'] };
  write('main.js', textOf({ ...bundle, ...launcher, define: { BUILD_ID: id } }));
  write(
    'index.mjs',
    textOf({ ...shared, entryPoints: ['lib/index.mts'] }).replace('./index.js', './main.js'),
  );

  // Each subpath is a file of its own, which reaches the one engine through `internal.js`.
  const outdir = 'dist/subpaths';
  buildSync({ ...bundle, entryPoints: sources('.ts'), outdir, external: ['*/internal.js'] });
  buildSync({ ...shared, entryPoints: sources('.mts'), outdir, outExtension: { '.js': '.mjs' } });
  write(
    'internal.js',
    "'use strict';\nmodule.exports = require('./main.js')[Symbol.for('glovebox.internal')];\n",
  );
}

function buildTypes() {
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--emitDeclarationOnly'], {
    cwd: root,
    stdio: 'inherit',
  });

  // Of the declarations, only those ship that the public ones lead to.
  const types = path.join(root, 'dist', 'types');
  const reached = new Set(
    ['lib/index.mts', ...sources('.ts'), ...sources('.mts')].map((file) =>
      path.join(types, file.replace(/\.(m?ts)$/, '.d.$1')),
    ),
  );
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
}

if (require.main === module) {
  rmSync(path.join(root, 'dist'), { recursive: true, force: true });
  buildCode();
  buildTypes();
}

module.exports = { buildCode, buildTypes };

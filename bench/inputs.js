'use strict';

/** Writes the files that the contenders load. */
const fs = require('node:fs');
const path = require('node:path');

const body = (index) => `
const table = { id: ${index}, tags: ['a', 'b', 'c'] };
function describe(value) {
  return table.tags.map((tag) => tag + value).join(', ');
}
class Counter {
  constructor() { this.count = table.id; }
  next() { return ++this.count; }
}
`;

const TYPES = `
interface Row<T> { id: number; value?: T }
export const first = <T>(rows: Row<T>[]): T | undefined => rows[0]?.value;`;

/** File 0 is the root of a tree in which each file has up to four children, and `size` counts it. */
function tree(folder, size, extension) {
  const files = {};
  for (let index = 0; index < size; index++) {
    const children = [1, 2, 3, 4].map((n) => 4 * index + n).filter((child) => child < size);
    const total = ['1', ...children.map((child) => `m${child}.size`)].join(' + ');
    const isCommonJs = extension === 'js';
    const imports = children.map((child) =>
      isCommonJs
        ? `const m${child} = require('./m${child}');`
        : `import * as m${child} from './m${child}.${extension}';`,
    );
    if (index === size - 1) {
      imports.push(isCommonJs ? "const os = require('os');" : "import 'os';");
    }
    if (extension === 'mts') imports.push(TYPES);
    const exports = isCommonJs
      ? `module.exports = { size: ${total}, describe, Counter };`
      : `export const size = ${total};\nexport { describe, Counter };`;
    files[`${folder}/m${index}.${extension}`] = `${imports.join('\n')}${body(index)}${exports}\n`;
  }
  return files;
}

/** For each contender, a program that makes one load, checks it, and prints its own CPU time. */
function processes(name, file, check, mocks = "{ './db.js': {} }") {
  const isModule = !file.endsWith('.js');
  const id = JSON.stringify(`../../${file}`);
  const tool = isModule
    ? "import glovebox from 'glovebox';"
    : "const glovebox = require('glovebox');";
  const plain = ['', isModule ? `await import(${id})` : `require(${id})`];
  const loads = {
    Node: plain,
    tsx: plain,
    inject: [
      tool,
      `${isModule ? 'await glovebox.inject' : 'glovebox.inject.sync'}(${id}, ${mocks})`,
    ],
    SandboxedModule: [
      tool,
      `${isModule ? 'await glovebox.import' : 'glovebox.require'}(${id}, { requires: ${mocks} })`,
    ],
  };
  return Object.fromEntries(
    Object.entries(loads).map(([contender, [header, load]]) => [
      `processes/${name}/${contender}.${isModule ? 'mjs' : 'cjs'}`,
      `${header}
      const loaded = ${load};
      if (!(${check})) throw new Error('a wrong result');
      process.on('exit', () => console.log('figure', process.cpuUsage().user + process.cpuUsage().system));`,
    ]),
  );
}

const FILES = {
  'package.json': '{}',
  'one/service.js': `
const db = require('./db');
const mailer = require('./mailer');
const fs = require('fs');
${body(0)}
module.exports = { size: db.size, mailer, fs, describe, Counter };
`,
  'one/app.js': "require('./db');\nexports.kind = typeof require('express');\n",
  'one/zod.mjs':
    "import './db.js';\nimport { z } from 'zod';\nexport const kind = typeof z.object;\n",
  'one/lodash-es.mjs':
    "import './db.js';\nimport { map } from 'lodash-es';\nexport const kind = typeof map;\n",
  'guarded.js': `
const path = require('path');
exports.size = 0;
for (let i = 0; i < 100000; i++) exports.size += path.basename('/a').length;
`,
  'one/db.js': 'exports.size = 0;\n',
  'one/mailer.js': 'exports.send = () => {};\n',
  'loop.js': `
let total = 0;
for (let i = 0; i < 1000000; i++) total += Math.abs(i % 7) + (Array.isArray(i) ? 1 : 0);
exports.size = total;
`,
  ...processes('express', 'one/app.js', "loaded.kind === 'function'"),
  ...processes('zod', 'one/zod.mjs', "loaded.kind === 'function'"),
  ...processes('lodash-es', 'one/lodash-es.mjs', "loaded.kind === 'function'"),
  ...processes(
    'one',
    'one/service.js',
    'loaded.describe',
    "{ './db': {}, './mailer': {}, fs: {} }",
  ),
  ...processes('typescript', 'typescript/m0.mts', 'loaded.size === 200', '{ os: {} }'),
  ...tree('typescript', 200, 'mts'),
  ...tree('graph', 50, 'js'),
  ...tree('esm', 50, 'mjs'),
  ...tree('graph500', 500, 'js'),
  ...tree('graph5000', 5000, 'js'),
};

module.exports = function writeInputs(folder) {
  for (const [name, text] of Object.entries(FILES)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  // Links, so that the folder has a cache of its own.
  const root = path.dirname(__dirname);
  fs.mkdirSync(path.join(folder, 'node_modules'));
  for (const name of ['express', 'lodash-es', 'tsx', 'zod', 'glovebox']) {
    const target = name === 'glovebox' ? root : path.join(root, 'node_modules', name);
    fs.symlinkSync(target, path.join(folder, 'node_modules', name), 'junction');
  }
};

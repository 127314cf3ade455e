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
      imports.push(isCommonJs ? "const os = require('os');" : "import os from 'os';");
    }
    const exports = isCommonJs
      ? `module.exports = { size: ${total}, describe, Counter };`
      : `export const size = ${total};\nexport { describe, Counter };`;
    files[`${folder}/m${index}.${extension}`] = `${imports.join('\n')}${body(index)}${exports}\n`;
  }
  return files;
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
  'one/service.mjs': `import { size } from './db.js';${body(0)}export { size, describe, Counter };\n`,
  'one/service.ts': `import * as db from './db.js';\nenum Kind { A, B }\nexport const size: number = db.size + Kind.A;\n`,
  'one/db.js': 'exports.size = 0;\n',
  'one/mailer.js': 'exports.send = () => {};\n',
  'loop.js': `
let total = 0;
for (let i = 0; i < 1000000; i++) total += Math.abs(i % 7) + (Array.isArray(i) ? 1 : 0);
exports.size = total;
`,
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
};

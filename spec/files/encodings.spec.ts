import fs from 'node:fs';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { exportsInNode } from '../support/oracle.js';
import { project } from '../support/project.js';

const SOURCES = {
  'é.js': `// é\nexports.text = 'café ✓';\n`,
  'é.mjs': `// é\nexport const text = 'café ✓';\n`,
  'é.ts': `// é\nexport const text: string = 'café ✓';\n`,
  'é.coffee': `# é\nexports.text = 'café ✓'\n`,
  'é.json': `{\n"text": "café ✓"\n}\n`,
  'é.json5': `// é\n{ text: 'café ✓' }\n`,
};

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

const WAYS_TO_SAVE = {
  'as they are': (text) => text,
  'with a byte-order mark': (text) => `\ufeff${text}`,
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'as UTF-16LE': (text) => utf16(`\ufeff${text}`),
  'as UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
};

describe('files as people save them', () => {
  for (const [way, save] of Object.entries(WAYS_TO_SAVE)) {
    it(`load ${way}`, () => {
      for (const [name, text] of Object.entries(SOURCES)) {
        const folder = project({
          'package.json': save('{}\n'),
          'tsconfig.json': save('{}\n'),
          [name]: save(text),
        });
        expect(SandboxedModule.require(folder.path(name)).text, name).to.equal('café ✓');
      }
    });
  }

  const LIKE_NODE = {
    'a shebang': '#!/usr/bin/env node\nmodule.exports = 1;',
    'an empty file': '',
    'a last line that is a comment': 'module.exports = 1; // the end',
    'a top-level return': 'module.exports = 1; return; module.exports = 2;',
    'a first line that is an HTML comment': '--> old\nmodule.exports = 1;',
    'a strict directive': `'use strict'; module.exports = (function () { return !this; })();`,
    'a legacy code page': Buffer.from(`module.exports = 'caf\xe9';`, 'latin1'),
  };
  for (const [what, source] of Object.entries(LIKE_NODE)) {
    it(`read as in Node with ${what}`, () => {
      const folder = project({ 'main.js': source });
      expect(SandboxedModule.require(folder.path('main.js'))).to.deep.equal(
        exportsInNode(folder, 'main.js'),
      );
    });
  }

  it('load with both a byte-order mark and a shebang', () => {
    const file = project({ 'main.js': '\ufeff#!/usr/bin/env node\r\nmodule.exports = 1;' }).path(
      'main.js',
    );
    expect(SandboxedModule.require(file)).to.equal(1);
  });

  const REFUSED = {
    'without a byte-order mark': utf16('module.exports = 1;'),
    'UTF-32': Buffer.from([0xff, 0xfe, 0, 0, 0x31, 0, 0, 0]),
    'odd number of bytes': Buffer.from([0xff, 0xfe, 0x31]),
  };
  for (const [cause, bytes] of Object.entries(REFUSED)) {
    it(`are refused with the cause: ${cause}`, () => {
      const file = project({ 'main.js': bytes }).path('main.js');
      const { code, message } = thrownBy(() => SandboxedModule.require(file));
      expect(code).to.equal('ERR_GLOVEBOX_ENCODING');
      expect(message).to.include(file).and.include(cause);
    });
  }

  it('are refused over 64 MiB', () => {
    const file = project({ 'main.js': '' }).path('main.js');
    fs.truncateSync(file, 64 * 1024 * 1024 + 1);
    const { code, message } = thrownBy(() => SandboxedModule.require(file));
    expect(code).to.equal('ERR_GLOVEBOX_TOO_LARGE');
    expect(message).to.include(file).and.include('64 MiB');
  });
});

/** TypeScript where swc's addon does not load. */
import fs from 'node:fs';
import nodeModule from 'node:module';
import path from 'node:path';
import { expect } from 'chai';
import { project, ROOT, type Project } from '../support/project.js';

const hasStripping = 'stripTypeScriptTypes' in nodeModule;

const FILES = {
  'types.ts': `throw new Error('only types come from here'); export interface Shape {}`,
  'db.ts': `export const name: string = 'real';`,
  'script.cts': `module.exports = 1 as number;`,
  'sealed.ts': `import type { Shape } from './types'; seen.push(this === undefined);`,
  'a.ts': `import { Shape } from './types'; import { name } from './db'; import one from './script.cjs'; import './sealed';
export const values: unknown[] = [name, one, ...seen];
export const fail = (shape?: Shape): Error => new Error();`,
  'enum.ts': `export enum E { A = 7 } export const values = [E.A];`,
  'view.tsx': `const React = { createElement: (tag: string) => tag }; export const values = [<p />];`,
  'broken.ts': `type A = 1;\nconst a: = 1;`,
  'test.js': `
    const glovebox = require('glovebox');
    const options = { requires: { './db': { name: 'fake' } }, globals: { seen: [] } };
    const results = {};
    for (const file of ['a.ts', 'enum.ts', 'view.tsx', 'broken.ts']) {
      try {
        const { values, fail } = glovebox.require('./' + file, options);
        results[file] = fail ? [...values, /a\\.ts:\\d+:\\d+/.exec(fail().stack)[0]] : values;
      } catch (error) {
        results[file] = (error.code ?? error.name) + ': ' + error.message;
      }
    }
    console.log(JSON.stringify(results));`,
};

const NO_TYPESCRIPT = { 'node_modules/typescript/index.js': `exports.version = '7.0.0';` };
const LOADED = ['fake', 1, true, 'a.ts:3:47'];

/** Gives the project a glovebox of its own, beside an swc without its platform's package. */
function omitOptional(app: Project) {
  for (const name of ['dist', 'package.json']) {
    fs.cpSync(path.join(ROOT, name), app.path(`node_modules/glovebox/${name}`), {
      recursive: true,
    });
  }
  const swc = 'node_modules/@swc/core';
  fs.cpSync(path.join(ROOT, swc), app.path(swc), { recursive: true });
  // Or else the lookup would go on up to the checkout's.
  for (const name of fs.readdirSync(path.join(ROOT, 'node_modules/@swc'))) {
    if (name.startsWith('core-'))
      app.write({ [`node_modules/@swc/${name}/package.json`]: { main: 'absent' } });
  }
}

const permission = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

const CAUSES: Record<string, { cure: string; run(app: Project): string }> = {
  '--no-addons': { cure: '--no-addons', run: (app) => app.run(['--no-addons', 'test.js']) },
  '--permission': {
    cure: '--allow-addons',
    run: (app) => app.run([permission, '--allow-fs-read=*', 'test.js']),
  },
  '--omit=optional': {
    cure: '--omit=optional',
    run: (app) => (omitOptional(app), app.run(['test.js'])),
  },
  'no folder to write to': {
    cure: 'SWC_NATIVE_BINDING_CACHE',
    run(app) {
      const file = app.path('test.js');
      const names = [
        'HOME',
        'USERPROFILE',
        'XDG_CACHE_HOME',
        'LOCALAPPDATA',
        'TMPDIR',
        'TMP',
        'TEMP',
      ];
      return app.run(['test.js'], Object.fromEntries(names.map((name) => [name, file])));
    },
  },
};

describe("TypeScript without swc's addon", () => {
  it('lets a class with a standard decorator see what internals put in its place', () => {
    const app = project({
      'a.ts': 'const d = (c) => c; @d export class Pool { static own() { return Pool; } }',
      'test.js': `
        const { internals } = require('glovebox').load('./a.ts', { internals: true });
        const Real = internals.get('Pool');
        internals.set('Pool', 'fake');
        console.log(Real.own());`,
    });
    expect(app.run(['--no-addons', 'test.js'])).to.equal('fake\n');
  });

  for (const [title, { cure, run }] of Object.entries(CAUSES)) {
    describe(`under ${title}`, () => {
      it("is compiled by the project's typescript", () => {
        const { 'broken.ts': broken, ...results } = JSON.parse(run(project(FILES)));
        expect(results).to.deep.equal({ 'a.ts': LOADED, 'enum.ts': [7], 'view.tsx': ['p'] });
        expect(broken).to.match(/^SyntaxError: .*broken\.ts:2:10/);
      });

      it('is stripped by Node where that can, and else names the cause and the cure', () => {
        const results = JSON.parse(run(project(FILES, NO_TYPESCRIPT)));
        expect(results['view.tsx'])
          .to.match(/^ERR_GLOVEBOX_MISSING_PEER: .*view\.tsx/)
          .and.include(cure);
        if (!hasStripping) return void expect(results['a.ts']).to.include('strips no types');
        expect(results['a.ts']).to.deep.equal(LOADED);
        expect(results['view.tsx']).to.include('does not support JSX');
        expect(String(results['enum.ts'])).to.match(/^7$|does not support .*enum/);
        expect(results['broken.ts']).to.match(/^SyntaxError: .*broken\.ts:2:10/);
      });
    });
  }
});

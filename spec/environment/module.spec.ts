import Module from 'node:module';
import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { project } from '../support/project.js';

describe('the state of node:module under contain', () => {
  const host = Module as any;

  /** What importing `./a.mjs` gives the host, while a sandbox that ran `code` is open and after. */
  const importsAround = (code: string) =>
    project({
      'a.mjs': `export default 'real';`,
      'hooks.mjs': `let text;
        export const initialize = (data) => void (text = data);
        export const load = (url, context, next) => url.includes('a.mjs')
          ? { format: 'module', source: 'export default "' + text + '"', shortCircuit: true } : next(url, context);`,
      'test.mjs': `import { Sandbox } from 'glovebox';
        const sandbox = new Sandbox();
        sandbox.evaluate(${JSON.stringify(code)});
        const during = await import('./a.mjs?1');
        sandbox.dispose();
        console.log(during.default, (await import('./a.mjs?2')).default);`,
    }).run(['test.mjs']);

  it('loses the hooks of register at dispose()', () => {
    const code = `require('module').register('./hooks.mjs', require('url').pathToFileURL(__filename), { data: 'hooked' })`;
    expect(importsAround(code)).to.equal('hooked real\n');
  });

  it('loses the hooks of registerHooks at dispose()', function () {
    if (!host.registerHooks) this.skip();
    const code = `const { initialize, load } = require('./hooks.mjs');
      initialize('hooked');
      module.constructor.registerHooks({ load })`;
    expect(importsAround(code)).to.equal('hooked real\n');
  });

  it('loses require hooks, in whichever order their sandboxes end', () => {
    const before = { ...require.extensions };
    const file = project({ 'a.txt': '' }).path('a.txt');
    for (const order of [
      [0, 1],
      [1, 0],
    ]) {
      const sandboxes = [new Sandbox(), new Sandbox()];
      for (const sandbox of sandboxes) {
        sandbox.evaluate(`const js = require.extensions['.js'];
          require.extensions['.js'] = (...args) => js(...args);
          require('module')._extensions['.txt'] = (module) => (module.exports = 'text');
          delete require.extensions['.node']`);
      }
      expect(sandboxes[1].require(file)).to.equal('text');
      for (const at of order) sandboxes[at].dispose();
      expect({ ...require.extensions }).to.deep.equal(before);
    }
  });

  it('keeps search paths, the wrapper and the caches inside', () => {
    const state = () =>
      JSON.stringify([
        require.resolve.paths('a'),
        host.globalPaths,
        host.wrapper,
        host._pathCache.boxed,
        host.getCompileCacheDir?.(),
      ]);
    const before = state();
    const folder = project({ 'extra/boxed.js': `module.exports = 'found';` });
    using sandbox = new Sandbox({ globals: { extra: folder.path('extra') } });
    const found = sandbox.evaluate(`const Module = require('module');
      Module.globalPaths.push(extra);
      Module.wrapper[0] = Module._pathCache.boxed = 'changed';
      Module.enableCompileCache?.(extra);
      process.env.NODE_PATH = extra;
      Module._initPaths();
      require('boxed')`);
    expect([found, state()]).to.deep.equal(['found', before]);
  });

  it('puts the support for source maps back', () => {
    const before = process.sourceMapsEnabled;
    const sandboxes = [
      'process.setSourceMapsEnabled(on)',
      `require('module').setSourceMapsSupport?.(on)`,
    ].map((code) => {
      const sandbox = new Sandbox({ globals: { on: !before } });
      sandbox.evaluate(code);
      return sandbox;
    });
    expect(process.sourceMapsEnabled).to.equal(!before);
    for (const sandbox of sandboxes) sandbox.dispose();
    expect(process.sourceMapsEnabled).to.equal(before);
  });
});

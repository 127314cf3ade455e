import { expect } from 'chai';
import { presets, Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { expectDenial, SETUPS, startServer } from './support.js';

/** Each runs `CODE`, or a file that holds it. It asks the spec's own server for a page. */
const RUNNING = [
  `vm.runInThisContext(CODE)`,
  `new vm.Script(CODE).runInThisContext()`,
  `vm.createScript(CODE).runInThisContext()`,
  `vm.compileFunction(CODE)()`,
  `vm.runInThisContext("process.getBuiltinModule('http').get('" + ADDRESS + "')")`,
  `new vm.Script('import("' + FILE + '")', { importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER }).runInNewContext()`,
  `require('module').register(FILE)`,
  `require('module').Module.register(FILE)`,
  `module.constructor.register(FILE)`,
  `require('module').runMain(require('url').fileURLToPath(FILE))`,
  `require('repl').start({ input: require('stream').Readable.from([CODE]) })`,
];

describe("presets.offline and Node's other ways to run code", () => {
  let server, globals;
  before(async () => {
    server = await startServer();
    const CODE = `fetch('${server.url}')`;
    const file = project({ 'a.js': CODE }).path('a.js');
    globals = { CODE, ADDRESS: server.url, FILE: require('url').pathToFileURL(file).href };
  });
  after(() => server.close());

  const sandboxes = () =>
    SETUPS.map(({ options }) => new Sandbox({ ...options, globals, permissions: presets.offline }));

  for (const code of RUNNING) {
    it(`stops ${code}`, async () => {
      for (const sandbox of sandboxes())
        expectDenial(
          await rejectionOf(sandbox.evaluateAsync(`const vm = require('vm'); await ${code}`)),
        );
      expect(await server.connections()).to.equal(0);
    });
  }

  it('lets vm run other code, with the globals of the sandbox', () => {
    for (const sandbox of sandboxes()) {
      const answers = sandbox.evaluate(`const vm = require('vm'), Module = require('module'); [
        vm.runInThisContext('globalThis', 'name.js') === globalThis,
        vm.compileFunction('return a + ADDRESS', ['a'])('') === ADDRESS,
        vm.runInNewContext('typeof ADDRESS') === 'undefined',
        vm.createScript('') instanceof vm.Script,
        module.constructor === Module, Module.Module === Module, new Module() instanceof Module]`);
      expect([...answers]).to.deep.equal(Array(7).fill(true));
      expect(thrownBy(() => sandbox.evaluate(`vm.runInThisContext('(')`)).name).to.equal(
        'SyntaxError',
      );
    }
  });
});

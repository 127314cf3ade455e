import { expect } from 'chai';
import { project } from '../support/project.js';

const MB = 1e6;

const FILES = {
  'noisy.js': `
    const ballast = new Array(2000).fill(0);
    const hold = () => ballast;
    setInterval(hold, 1000);
    require('node:timers').setInterval(hold, 1000);
    require('node:timers/promises').setTimeout(1e6).then(hold);
    for (const event of ['exit', 'SIGINT', 'uncaughtException']) process.on(event, hold);
    require('fs').readFileSync = hold;
    process.env.NOISY = 'yes';`,
  'heap.js': `
    module.exports = async () => {
      for (let round = 0; round < 3; round++) {
        await new Promise(setImmediate);
        gc();
      }
      return process.memoryUsage().heapUsed;
    };`,
  'many.js': `
    const { Sandbox } = require('glovebox');
    const heap = require('./heap');
    const realms = ['bridged', 'isolated', 'host'];
    const listeners = () => process.eventNames().map((name) => process.listenerCount(name)).join();
    function run(count) {
      const alive = [];
      for (let index = 0; index < count; index++) {
        const sandbox = new Sandbox({ realm: realms[index % 3] });
        sandbox.require('./noisy');
        if (process.argv[2] === 'together') alive.push(sandbox);
        else sandbox.dispose();
      }
      for (const sandbox of alive) sandbox.dispose();
    }
    (async () => {
      const before = listeners();
      run(30);
      const start = await heap();
      run(1000);
      const growth = (await heap()) - start;
      console.log(JSON.stringify({ growth, isClean: listeners() === before && !process.env.NOISY }));
    })();`,
  'exit.js': `
    const { Sandbox } = require('glovebox');
    const code = 'process.exitCode = 3; process.on("exit", (code) => console.log(name, code))';
    new Sandbox({ globals: { name: 'alive' } }).evaluate(code);
    const disposed = new Sandbox({ globals: { name: 'disposed' } });
    disposed.evaluate(code);
    disposed.dispose();`,
  'throws.js': `new (require('glovebox').Sandbox)().evaluate('setTimeout(() => { throw new Error("unheard") })')`,
};

describe('a process with contained sandboxes', () => {
  for (const [mode, how] of [
    ['together', 'all alive at once'],
    ['in-turn', 'one after the other'],
  ]) {
    it(`exits by itself with no warning and a level heap after 1,000, ${how}`, () => {
      const { status, stdout, stderr } = project(FILES).node(['--expose-gc', 'many.js', mode]);
      expect([status, stderr]).to.deep.equal([0, '']);
      const { growth, isClean } = JSON.parse(stdout);
      expect(isClean).to.equal(true);
      // The ballast alone would be 16 MB, and the contexts 100 MB.
      expect(growth).to.be.below(4 * MB);
    });
  }

  it('keeps its own exit code, and runs the exit listeners of live sandboxes only', () => {
    expect(project(FILES).run(['exit.js'])).to.equal('alive 0\n');
  });

  it("fails on a timer's error when no idle() is waiting", () => {
    const { status, stderr } = project(FILES).node(['throws.js']);
    expect([status, stderr.includes('unheard')]).to.deep.equal([1, true]);
  });
});

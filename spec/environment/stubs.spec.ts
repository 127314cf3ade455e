import childProcess from 'node:child_process';
import timers from 'node:timers';
import promised from 'node:timers/promises';
import threads from 'node:worker_threads';
import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import sinon from 'sinon';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

describe("the test's stubs under contain", () => {
  const callback = () => {};
  const CALLS: [object, string, string, unknown[]][] = [
    [globalThis, 'setTimeout', 'setTimeout', [callback, 5, 'a']],
    [globalThis, 'setInterval', 'setInterval', [callback]],
    [globalThis, 'setImmediate', 'setImmediate', [callback]],
    [globalThis, 'clearTimeout', 'clearTimeout', []],
    [timers, 'setTimeout', `require('timers').setTimeout`, [callback, 5]],
    [promised, 'setTimeout', `require('timers/promises').setTimeout`, [5]],
    [promised.scheduler, 'wait', `require('timers/promises').scheduler.wait`, [5]],
    [childProcess, 'exec', `require('child_process').exec`, ['ls', callback]],
    [childProcess, 'spawn', `require('child_process').spawn`, ['ls', [], { cwd: '/' }]],
    [threads, 'Worker', `new (require('worker_threads').Worker)`, ['./a.js']],
    [process, 'on', 'process.on', ['boxed', callback]],
    [process, 'removeListener', 'process.removeListener', ['boxed', callback]],
    [process, 'loadEnvFile', 'process.loadEnvFile', ['.env']],
  ];
  for (const [owner, name, callee, args] of CALLS) {
    it(`get the code's own arguments and give their result: ${callee}`, () => {
      using sandbox = new Sandbox();
      const result = {};
      const stub = sinon.stub(owner as any, name).returns(result);
      const given = sandbox.evaluate(`${callee}(...args)`, { locals: { args } });
      stub.restore();
      expect(given).to.equal(result);
      expect(stub.args).to.deep.equal([args]);
    });
  }

  it('may call a timer back at once, also if they are written by hand', () => {
    using sandbox = new Sandbox();
    const code = 'let ran = 0; setTimeout(() => ran++, 1e6); ran';
    const stub = sinon.stub(globalThis, 'setTimeout').callsArg(0);
    expect(sandbox.evaluate(code)).to.equal(1);
    stub.restore();
    sinon.replace(globalThis, 'setTimeout', ((fn) => fn()) as any);
    expect(sandbox.evaluate(code)).to.equal(1);
  });

  it('hear of a real timer that is cleared', () => {
    using sandbox = new Sandbox();
    const timer = sandbox.evaluate('const timer = setTimeout(() => {}, 1e6); timer');
    const spy = sinon.spy(globalThis, 'clearTimeout');
    sandbox.evaluate('clearTimeout(timer)');
    expect(spy.calledOnceWithExactly(timer)).to.equal(true);
  });

  it('leave what they let through contained', async () => {
    const sandbox = new Sandbox();
    const [setTimeout, on] = [sinon.spy(globalThis, 'setTimeout'), sinon.spy(process, 'on')];
    const exec = sinon.spy(childProcess, 'execFileSync');
    const printed = sandbox.evaluate(`process.on('boxed', () => {}); process.env.BOXED = 'inside';
      require('child_process').execFileSync(process.execPath, ['-p', 'process.env.BOXED'])`);
    expect([String(printed).trim(), process.env.BOXED]).to.deep.equal(['inside', undefined]);
    sandbox.evaluate('setTimeout(() => { throw new RangeError(); }, 1)');
    expect((await rejectionOf(sandbox.idle())).name).to.equal('RangeError');
    const timer = sandbox.evaluate('setTimeout(() => {}, 1e6)');
    sandbox.dispose();
    expect([on.callCount, exec.args[0].length, setTimeout.returned(timer)]).to.deep.equal([
      1,
      2,
      true,
    ]);
    expect([timer._destroyed, process.listenerCount('boxed')]).to.deep.equal([true, 0]);
  });

  it('leave no timer on a fake clock that they spy on', () => {
    const clock = sinon.useFakeTimers();
    const spy = sinon.spy(globalThis, 'setTimeout');
    const sandbox = new Sandbox();
    sandbox.evaluate('setTimeout(callback, 5)', { locals: { callback } });
    sandbox.dispose();
    expect([spy.args, clock.countTimers()]).to.deep.equal([[[callback, 5]], 0]);
  });
});

describe('a failing assert under contain', () => {
  for (const call of ['assert', 'assert.ok', 'assert.strict', `require('assert/strict').ok`]) {
    it(`quotes the code's line: ${call}`, () => {
      const file = project({
        'main.js': `const assert = require('assert'), size = 0;\n${call}(size > 0);`,
      }).path('main.js');
      const { message } = thrownBy(() => require(file));
      for (const permissions of [undefined, { builtins: ['assert', '!assert.fail'] }])
        expect(thrownBy(() => new Sandbox({ permissions }).require(file)).message).to.equal(
          message,
        );
      expect(message).to.include('size > 0');
    });
  }
});

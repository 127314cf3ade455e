import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import sinon from 'sinon';
import { Sandbox } from 'glovebox';
import { REALMS } from '../support/project.js';

const realSleep = sleep;

const countTimers = () =>
  process.getActiveResourcesInfo().filter((kind) => /^(?:Timeout|Immediate)$/.test(kind)).length;

const START_EACH_KIND = `
  const timers = require('node:timers'), promised = require('node:timers/promises');
  for (const source of [globalThis, timers]) {
    source.setTimeout(fired, 1);
    source.setInterval(fired, 1);
    source.setImmediate(fired);
  }
  for (const promise of [
    promised.setTimeout(1), promised.setImmediate(), promised.setInterval(1).next(),
    promised.scheduler.wait(1), require('util').promisify(setTimeout)(1),
    promised.setTimeout(1, 0, { signal: new AbortController().signal }),
  ]) promise.then(fired, fired);`;

for (const realm of REALMS) {
  describe(`contained timers (${realm})`, () => {
    let fired: sinon.SinonSpy;
    const create = () => new Sandbox({ realm, globals: { fired: (fired = sinon.spy()) } });

    it('are all cancelled by dispose(), and so are those that start after it', async () => {
      const before = countTimers();
      const sandbox = create();
      const startMore = sandbox.evaluate(`${START_EACH_KIND} () => setInterval(fired, 1)`);
      expect(countTimers()).to.equal(before + 12);
      sandbox.dispose();
      startMore();
      expect(countTimers()).to.equal(before);
      await realSleep(10);
      expect(fired.callCount).to.equal(0);
    });

    it('take arguments, signals and mistakes as Node does', async () => {
      const probe = async () => {
        const promised = require('timers/promises');
        const failure = (promise) => promise.catch(({ name, code, cause }) => [name, code, cause]);
        const controller = new AbortController();
        const aborted = failure(promised.setTimeout(1e6, 0, { signal: controller.signal }));
        controller.abort('why');
        const results = [
          await aborted,
          await failure(promised.setImmediate(0, { signal: controller.signal })),
          await failure(promised.setTimeout(1, 0, 'options')),
          await failure(promised.setTimeout(1, 0, { signal: 5 })),
          await failure((async () => setTimeout('code' as any))()),
          await promised.setTimeout(1, 'value'),
          await new Promise((done) => {
            const timer = setTimeout(
              function (this: unknown, ...args) {
                done([this === timer, args]);
              },
              1,
              'a',
              'b',
            );
          }),
          [undefined, null, 0, 'x', {}].map((junk: any) => clearTimeout(junk)),
        ];
        for await (const tick of promised.setInterval(1, 'tick')) if (results.push(tick) > 9) break;
        return JSON.stringify(results);
      };
      using sandbox = create();
      expect(await sandbox.call(probe)).to.equal(await probe());
      await sandbox.idle({ timeout: 1 });
    });

    it('run on a fake clock that was there first, and leave it at dispose()', async () => {
      const clock = sinon.useFakeTimers();
      const sandbox = create();
      sandbox.evaluate(
        'setInterval(fired, 100); require("timers/promises").setTimeout(250).then(fired); setTimeout(fired, 900)',
      );
      await clock.tickAsync(300);
      expect(fired.callCount).to.equal(4);
      sandbox.dispose();
      expect(clock.countTimers()).to.equal(0);
    });

    it('are cleared by numeric id on a fake clock', async () => {
      const clock = sinon.useFakeTimers();
      using sandbox = create();
      sandbox.evaluate('clearTimeout(Number(setTimeout(fired, 100)))');
      expect(clock.countTimers()).to.equal(0);
      await sandbox.idle({ timeout: 1 });
    });

    it('follow a fake clock that comes later, unless the realm is isolated', () => {
      using sandbox = create();
      const clock = sinon.useFakeTimers();
      sandbox.evaluate('setTimeout(fired, 1e6)');
      clock.tick(1e6);
      expect(fired.callCount).to.equal(realm === 'isolated' ? 0 : 1);
    });

    it('are cleared on the real clock that they began on while a fake one is in place', () => {
      const before = countTimers();
      const sandbox = create();
      sandbox.evaluate('const first = setInterval(fired, 1e6); setInterval(fired, 1e6)');
      sinon.useFakeTimers();
      sandbox.evaluate('clearInterval(first)');
      expect(countTimers()).to.equal(before + 1);
      sandbox.dispose();
      expect(countTimers()).to.equal(before);
    });
  });
}

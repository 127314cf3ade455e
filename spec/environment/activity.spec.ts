import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect } from 'chai';
import sinon from 'sinon';
import { Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { REALMS } from '../support/project.js';

for (const realm of REALMS) {
  describe(`track and idle (${realm})`, () => {
    let sandbox: Sandbox;
    let log: unknown[];
    beforeEach(() => {
      const files = {
        'slow.mjs': 'await new Promise(setImmediate); log.push("imported")',
        'throws.mjs': 'throw new RangeError()',
      };
      sandbox = new Sandbox({ realm, files, globals: { log: (log = []) } });
      sandbox.globals.host = sandbox.track({
        now: (callback) => callback('now'),
        later: (value, callback) => void setTimeout(callback, 3, value),
        twice: (callback) => void setImmediate(() => (callback(1), callback(2))),
        never() {},
        deep: { resolves: (value) => sleep(3, value) },
        rejects: (error) => sleep(1).then(() => Promise.reject(error)),
        version: 1,
      });
    });
    afterEach(() => sandbox.dispose());

    async function logOf(code: string) {
      sandbox.evaluate(code);
      await sandbox.idle();
      return log;
    }

    it('is idle when nothing has started', async () => {
      expect(await logOf('host.never(); log.push(host.version)')).to.deep.equal([1]);
    });

    for (const code of [
      'import("./throws.mjs")',
      'import("./throws.mjs").then(() => {})',
      'host.later(1, async () => { throw new RangeError() })',
      'host.rejects(new RangeError()).then(() => {}).finally(() => {})',
      'host.deep.resolves(1).then(() => { throw new RangeError() })',
    ]) {
      it(`rejects with the failure that ${code} ignores`, async () => {
        expect((await rejectionOf(logOf(code))).name).to.equal('RangeError');
      });
    }

    it('leaves a failed import that is handled to the code', async () => {
      const code = 'import("./throws.mjs").then(() => {}).catch((error) => log.push(error.name))';
      expect(await logOf(code)).to.deep.equal(['RangeError']);
    });

    it('counts a call once, whether it calls back at once or twice', async () => {
      const code =
        'const note = (v) => log.push(v); host.now(note); host.twice(note); host.twice(() => {}); setTimeout(note, 20, "last")';
      expect(await logOf(code)).to.have.members(['now', 1, 2, 'last']);
    });

    it('waits for a chain of callbacks, promises, timers and imports', async () => {
      const code = `host.later(1, (a) => host.later(a + 1, async (b) => {
        log.push(await host.deep.resolves(b + 1));
        await require('timers/promises').setTimeout(3);
        await require('util').promisify(setTimeout)(3);
        require('timers').setTimeout(() => import('./slow.mjs'), 3);
      }))`;
      expect(await logOf(code)).to.deep.equal([3, 'imported']);
    });

    it('waits for an interval until it is cleared, and not for what Node would not wait for', async () => {
      const code = `setTimeout(() => {}, 1e6).unref();
        setTimeout(() => {}, 1e6).close();
        clearTimeout(+setTimeout(() => {}, 1e6));
        clearInterval(String(setTimeout(() => {}, 1e6)));
        require('timers/promises').setTimeout(1e6, 0, { ref: false });
        const ticker = setInterval(() => log.push('tick') === 3 && clearInterval(ticker), 1)`;
      expect(await logOf(code)).to.have.length(3);
    });

    it('waits for a timer that is refreshed after it fired', async () => {
      await logOf('const timer = setTimeout(() => log.push(0), 5)');
      expect(await logOf('timer.refresh()')).to.have.length(2);
    });

    it("gives callbacks their own evaluation's this, also after an await", async () => {
      const code =
        'await 0; host.later(2, function (n) { host.later(n, function (m) { this.n *= m }) })';
      const states = [{ n: 1 }, { n: 5 }];
      await Promise.all(states.map((state) => sandbox.evaluateAsync(code, { this: state })));
      await sandbox.idle();
      expect(states).to.deep.equal([{ n: 2 }, { n: 10 }]);
    });

    it("keeps a tracked instance's state, and tracks a promisified form", async () => {
      class Store {
        #rows = ['row'];
        async first() {
          return sleep(3, this.#rows[0]);
        }
      }
      sandbox.globals.store = sandbox.track(new Store());
      expect(await logOf('store.first().then((row) => log.push(row))')).to.deep.equal(['row']);
      sandbox.globals.plain = promisify(
        sandbox.track(function (done) {
          setTimeout(done, 3, null, 'plain');
        }),
      );
      expect(await logOf('plain().then((v) => log.push(v))')).to.include('plain');
      sandbox.globals.wait = promisify(sandbox.track(setTimeout));
      expect(await logOf('wait(10, "waited").then((v) => log.push(v))')).to.include('waited');
    });

    it('rejects with the first error, and is usable afterwards', async () => {
      const failing = [
        'host.later(0, () => { throw "first" })',
        'setTimeout(() => { throw "first" })',
        'setImmediate(async () => { throw "first" })',
        'void host.rejects("first")',
      ];
      for (const code of failing) expect(await rejectionOf(logOf(code)), code).to.equal('first');
      expect(await logOf('host.rejects("handled").catch((e) => log.push(e))')).to.deep.equal([
        'handled',
      ]);
    });

    it('keeps the error of a tracked callback for an idle() that comes later', async () => {
      await new Promise((done) =>
        sandbox.evaluate('host.twice((n) => { done(); throw n })', { locals: { done } }),
      );
      expect(await rejectionOf(sandbox.idle())).to.equal(1);
      await sandbox.idle();
    });

    it('throws to the caller what is thrown at once', async () => {
      expect(thrownBy(() => sandbox.evaluate('host.now(() => { throw 1 })'))).to.equal(1);
      await sandbox.idle({ timeout: 1 });
    });

    it('names what is pending at the timeout, and the line that started it', async () => {
      sandbox.evaluate('\nhost.never(() => {});\n  setInterval(() => {}, 1e6)', {
        filename: 'job.js',
      });
      sandbox.evaluate('\n\n\nsetTimeout(() => {}, 1e6)');
      const { code, message } = await rejectionOf(sandbox.idle({ timeout: 2 }));
      expect(code).to.equal('ERR_GLOVEBOX_IDLE_TIMEOUT');
      expect(message).to.match(/never\(\), started at .*job\.js:2:6\n/);
      expect(message).to.match(/setInterval, started at .*job\.js:3:3\n/);
      expect(message).to.match(/setTimeout, started at \[evaluate\]:4:1$/);
    });

    it('stops waiting when the sandbox is disposed of', async () => {
      const waiting = logOf('host.never(() => log.push(1))');
      sandbox.dispose();
      expect(await waiting).to.deep.equal([]);
    });

    it('times out in real time under a fake clock, and forgets a clock that is gone', async () => {
      const clock = sinon.useFakeTimers();
      sandbox.evaluate('require("timers").setTimeout(() => {}, 1e6)');
      expect((await rejectionOf(sandbox.idle({ timeout: 2 }))).code).to.equal(
        'ERR_GLOVEBOX_IDLE_TIMEOUT',
      );
      clock.restore();
      await sandbox.idle({ timeout: 2 });
    });

    it('refuses what cannot be tracked or waited for', async () => {
      expect(thrownBy(() => sandbox.track(1 as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
      expect((await rejectionOf(sandbox.idle({ timeout: -1 }))).code).to.equal(
        'ERR_GLOVEBOX_OPTION',
      );
    });
  });
}

import { expect } from 'chai';
import SandboxedModule, { compile, mock, Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project, REALMS } from '../support/project.js';

const TIMEOUT = 'ERR_SCRIPT_EXECUTION_TIMEOUT';

/** On a busy machine even code that ends can run out of time. What matters is that it can end. */
async function eventually(task: () => unknown) {
  for (let tries = 1; ; tries++) {
    try {
      return await task();
    } catch (error: any) {
      if (error.code !== TIMEOUT || tries === 50) throw error;
    }
  }
}

for (const realm of REALMS) {
  describe(`timeout (${realm})`, () => {
    let sandbox: Sandbox;
    let from: string;
    before(() => {
      from = project('evaluate/timeout').path('test.js');
    });
    const state = { loops: true };
    const options = () => ({ realm, from, timeout: 25, globals: { state } });
    beforeEach(() => {
      state.loops = true;
      const factory = mock.factory(() => {
        while (state.loops);
        return 'made';
      });
      sandbox = new Sandbox({ ...options(), requires: { './dependency.js': factory } });
    });
    afterEach(() => sandbox.dispose());

    const stops = (task) => expect(thrownBy(task).code).to.equal(TIMEOUT);
    const rejects = async (promise) => expect((await rejectionOf(promise)).code).to.equal(TIMEOUT);

    it('stops an evaluation, a compiled script and a call, and keeps their declarations', async () => {
      await eventually(() => sandbox.evaluate('let kept = 1'));
      stops(() => sandbox.evaluate('for (;;) try { for (;;); } catch {}'));
      stops(() => sandbox.evaluate('export {}; for (;;);'));
      stops(() => compile('for (;;);').run(sandbox));
      stops(() =>
        sandbox.call(() => {
          for (;;);
        }),
      );
      await rejects(sandbox.evaluateAsync('for (;;); await 0'));
      expect(await eventually(() => sandbox.evaluate('kept'))).to.equal(1);
    });

    it('stops a placeholder and the toString of its value', async () => {
      stops(() =>
        sandbox.interpolate('${(state.seen = 1, (() => { for (;;); })())}', { clone: true }),
      );
      stops(() => sandbox.interpolate('${{ toString() { for (;;); } }}'));
      await rejects(sandbox.interpolateAsync('${for (;;);}'));
      expect(sandbox.globals.state).to.equal(state).and.not.have.property('seen');
    });

    it('stops a nested CommonJS body, which can be loaded again', async () => {
      stops(() => sandbox.require('./outer.js'));
      stops(() => sandbox.evaluate('require("./outer.js")'));
      stops(() => SandboxedModule.require('./outer.js', options()));
      state.loops = false;
      expect(await eventually(() => sandbox.require('./outer.js'))).to.equal('ended');
    });

    it('stops a nested ES body, also one that starts after an await', async () => {
      stops(() => sandbox.require('./outer.mjs'));
      await rejects(SandboxedModule.import('./outer.mjs', options()));
      await rejects(sandbox.import('./mixed.mjs'));
      await rejects(sandbox.import('./after-await.mjs'));
      let tries = 0;
      const { default: value } = (await eventually(() =>
        sandbox.import(`./fine.mjs?${tries++}`),
      )) as any;
      expect(value).to.equal('fine');
    });

    it('stops a mock factory, which can run again', async () => {
      stops(() => sandbox.require('./uses-dependency.js'));
      state.loops = false;
      expect(await eventually(() => sandbox.require('./uses-dependency.js'))).to.equal('made');
    });

    it('leaves no tracked call outstanding', async () => {
      sandbox.globals.spin = sandbox.track(() => {
        for (;;);
      });
      stops(() => sandbox.evaluate('spin()'));
      await sandbox.idle({ timeout: 1 });
    });
  });
}

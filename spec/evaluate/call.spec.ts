import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { REALMS } from '../support/project.js';

for (const realm of REALMS) {
  describe(`call (${realm})`, () => {
    let sandbox: Sandbox;
    beforeEach(
      () => (sandbox = new Sandbox({ realm, globals: { unit: 'cm' }, requires: { os: 'fake' } })),
    );
    afterEach(() => sandbox.dispose());

    it("runs the function with the sandbox's globals and require", () => {
      expect(sandbox.call((n) => `${n}${(globalThis as any).unit} ${require('os')}`, 3)).to.equal(
        '3cm fake',
      );
    });

    it('passes arguments and the result by reference', () => {
      const list: number[] = [];
      expect(sandbox.call((given, n) => (given.push(n), given), list, 1)).to.equal(list);
      expect(list).to.deep.equal([1]);
    });

    it('leaves the closure behind', () => {
      const outside = 1;
      expect(thrownBy(() => sandbox.call(() => outside)).name).to.equal('ReferenceError');
    });

    it('takes each form of function', async () => {
      const key = 'computed';
      const forms = {
        method(n) {
          return n;
        },
        async [key](n) {
          return n;
        },
        *'with space'(n) {
          yield n;
        },
        named: function factorial(n) {
          return n ? n * factorial(n - 1) : 1;
        },
      };
      expect(sandbox.call(forms.method, 1)).to.equal(1);
      expect(await sandbox.call(forms.computed, 2)).to.equal(2);
      expect([...sandbox.call(forms['with space'], 3)]).to.deep.equal([3]);
      expect(sandbox.call(forms.named, 4)).to.equal(24);
      expect(sandbox.evaluate('typeof factorial')).to.equal('undefined');
    });

    it('refuses a function that has no source of its own, and works on', () => {
      class Counter {
        #n = 0;
        read() {
          return this.#n;
        }
      }
      for (const fn of [Math.abs, (() => 1).bind(null), Counter.prototype.read]) {
        const { code, message } = thrownBy(() => sandbox.call(fn as any));
        expect(code).to.equal('ERR_GLOVEBOX_CALL');
        expect(message).to.contain(fn.name).and.contain('as an argument');
      }
      expect(thrownBy(() => sandbox.call('1' as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
      expect(sandbox.call((fn) => fn(-1), Math.abs)).to.equal(1);
    });
  });
}

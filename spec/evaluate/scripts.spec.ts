import vm from 'node:vm';
import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { REALMS } from '../support/project.js';

const LAST_VALUES = [
  '',
  '// only a comment',
  '6 * 7 // and a comment',
  '"use strict"',
  '1; var a = 2',
  '1; let b = 2',
  '1; function f() {}',
  '1; class C {}',
  '1;;;',
  '1; {}',
  '{ a: 1 }',
  '1; if (false) 2',
  '1; if (true) 2; else 3',
  'if (false) 1\nelse 2',
  '{ 1; if (false) 2 }',
  '1; a: for (;;) { break a }',
  'a: b: for (var i = 0; i < 3; i++) { for (;;) { i; continue a } }',
  '1; a: { 2; break a; 3 }',
  'for (var i = 0; i < 2; i++) { if (i === 0) 1 }',
  'for (var key in { a: 1, b: 2 }) key',
  'for (var [x, y = 3] of [[1]]) x + y',
  'var n = 0; do n++; while (n < 3) ',
  'var n = 0; do n++\nwhile (n < 3) n',
  '1; while (false);',
  '1; switch (2) { case 1: 5; case 2: 6; case 3: 7; break; default: 8 }',
  '1; switch (0) {}',
  'try { 1 } finally { 2 }',
  'try { 1; throw 0 } catch {}',
  'try { throw 4 } catch (e) { e } finally {}',
  'do { try { 1 } finally { 2; break } } while (false)',
  'try { 1 } finally { try { 2 } finally { 3 } }',
  'with ({ a: 5 }) a',
  'var a\n(function () { return 3 })',
  'var a = 1, { b, ...c } = { b: 2, d: 3 }; [a, b, c]',
  'var f = function () {}; f.name',
  '(function () {})',
  'function f(a) { return a } [f.name, f.length, String(f)]',
  'async function* f() { f } f.name',
  'var early = f(); function f() { return 1 } function f() { return 2 } early',
  'function f() { f = () => 2; return 1 } [f(), f()]',
  '"use strict"; function f() { return this } f.call()',
  '"use strict"; undeclared = 1',
  'undeclared',
  'undeclared += 1',
  'undeclared++',
  'early; let early',
  'const c = 1; c = 2',
  'let a = 1; eval("a + 1")',
  'this === globalThis',
  'var $glovebox = 1, $glovebox$value = 2; $glovebox + $glovebox$value',
  '#!/usr/bin/env node\n3',
  '--> a comment\n4',
];

const SESSIONS = [
  ['var a = 1', 'a', 'globalThis.a', 'var a', 'a', 'var a = 2', 'a'],
  ['let n = 1', 'n++', 'n', 'n = 7', 'n'],
  ['const c = 1', 'c = 2', 'c'],
  ['const { a, b: [c = 3], ...rest } = { a: 1, b: [], z: 9 }', '[a, c, rest]'],
  ['class A { static n = 1 }', 'class B extends A {}', '[B.n, new B() instanceof A]'],
  ['let n = 0; function next() { return ++n }', 'next()', 'n = 10', 'next()'],
  ['function f() { return g() } function g() { return 1 }', 'function g() { return 2 }', 'f()'],
  ['function f() { return later }', 'f()', 'const later = 5', 'f()'],
  ['function f(n) { return n ? f(n - 1) : 0 }', 'var g = f; f = () => 9', 'g(1)'],
  ['if (true) { var a = 1; let b = 2; function c() { return 3 } } 0', 'a', 'typeof b', 'c()'],
  ['"use strict"; { function hidden() {} } var shown = 1', 'typeof hidden', 'shown'],
  ['for (var i = 0; i < 3; i++); for (let j of [1]);', 'i', 'typeof j'],
  ['var before = 1; throw 0; var after = 2', '[before, after]'],
  ['implicit = 1; [first, second] = [2, 3]; 0', '[implicit, first, second]'],
  ['const api = { v: 1 }; globalThis.api = api; 0', '[api.v, globalThis.api.v]'],
  ['globalThis.g = 1', 'const g = globalThis.g + 1', '[g, globalThis.g]', 'g = 3'],
  ['let escape = (s) => globalThis.escape(s) + "!"', 'escape(" ")', 'escape = 1', 'escape'],
  ['const module = 1', 'module'],
];

function outcomeOf(run: () => unknown) {
  try {
    const value = run();
    return typeof value === 'function' ? `function ${value.name}` : JSON.stringify(value);
  } catch (error: any) {
    return `threw ${error?.name}`;
  }
}

function compare(realm, session: string[]) {
  using sandbox = new Sandbox({ realm });
  const context = vm.createContext(vm.constants.DONT_CONTEXTIFY);
  expect(
    session.map((code) => outcomeOf(() => sandbox.evaluate(code))),
    session.join('\n'),
  ).to.deep.equal(session.map((code) => outcomeOf(() => vm.runInContext(code, context))));
}

for (const realm of REALMS) {
  describe(`evaluated scripts (${realm})`, () => {
    let sandbox: Sandbox;
    beforeEach(() => (sandbox = new Sandbox({ realm })));
    afterEach(() => sandbox.dispose());

    it('have the last values that they have in a vm context', () => {
      for (const code of LAST_VALUES) compare(realm, [code]);
    });

    it('keep their declarations as a vm context does', () => {
      for (const session of SESSIONS) compare(realm, session);
    });

    it('share no global with another sandbox or the host', () => {
      sandbox.evaluate('var a1 = 1; let a2 = 2; function a3() {} a4 = 4; globalThis.a5 = 5');
      const kinds = '[typeof a1, typeof a2, typeof a3, typeof a4, typeof a5].join()';
      expect(sandbox.evaluate(kinds)).to.equal('number,number,function,number,number');
      expect(new Sandbox({ realm }).evaluate(kinds)).to.equal(Array(5).fill('undefined').join());
      expect(vm.runInThisContext(kinds)).to.equal(Array(5).fill('undefined').join());
    });

    it('may declare a name again, as any kind', () => {
      const forms = ['const x = 1', 'const x = 2', 'var x = 3', 'let x = 4', 'var x = 5'];
      const values = forms.map((code) => (sandbox.evaluate(code), sandbox.evaluate('x')));
      expect(values).to.deep.equal([1, 2, 3, 4, 5]);
    });

    it('keep the earlier value where a declaration fails', () => {
      sandbox.evaluate('const x = 1');
      thrownBy(() => sandbox.evaluate('const x = missing()'));
      expect(sandbox.evaluate('x')).to.equal(1);
    });

    it("do not replace a module's global with a constant of that name", () => {
      const files = { 'uses-url.js': 'module.exports = typeof URL' };
      using box = new Sandbox({ realm, files });
      expect(box.evaluate('const URL = require("url"); require("./uses-url")')).to.equal(
        'function',
      );
      expect(box.evaluate('typeof URL.parse + typeof URL')).to.equal('functionobject');
      expect(box.evaluate('import "node:os"; typeof URL')).to.equal('object');
    });

    it('await beside a line comment, with ??=, in a loop and before return', async () => {
      expect(await sandbox.evaluateAsync('await 1 // done')).to.equal(1);
      expect(await sandbox.evaluateAsync('let a; a ??= await 2; a')).to.equal(2);
      expect(await sandbox.evaluateAsync('for await (var n of [1, 2]) n * a')).to.equal(4);
      expect(await sandbox.evaluateAsync('if (await n) return "early"; "late"')).to.equal('early');
    });

    it('keep the declarations that awaited their values', async () => {
      await sandbox.evaluateAsync(`
        const { a, b: [c] } = await Promise.resolve({ a: 1, b: [2] })
        var [d] = await [3]
        class E extends (await Array) {}
        function sum() { return a + c + d }`);
      expect(sandbox.evaluate('[a, c, d, E.name, sum()].join()')).to.equal('1,2,3,E,6');
      expect(thrownBy(() => sandbox.evaluate('a = 5')).name).to.equal('TypeError');
    });

    it('report a syntax error with its place, run none of the code, and work on', async () => {
      const error = thrownBy(() => sandbox.evaluate('var ran = 1;\n  )', { filename: 'bad.js' }));
      expect(error.name).to.equal('SyntaxError');
      expect(error.message).to.contain('bad.js:2:3');
      expect((await rejectionOf(sandbox.evaluateAsync('await )'))).name).to.equal('SyntaxError');
      expect(thrownBy(() => sandbox.evaluate('}); (function () {')).name).to.equal('SyntaxError');
      expect(thrownBy(() => sandbox.evaluate('await 1')).message).to.contain('evaluateAsync');
      expect(sandbox.evaluate('typeof ran')).to.equal('undefined');
    });

    it('throw from the line and column that a vm context names', () => {
      const code = 'var a = 1;\nfunction f() { throw new Error("x") }\nif (a) { var b = f() }';
      const filename = '/scripts/places.js';
      const placesIn = (run) => thrownBy(run).stack.match(/places\.js:\d+:\d+/g);
      expect(placesIn(() => sandbox.evaluate(code, { filename }))).to.deep.equal(
        placesIn(() => vm.runInNewContext(code, {}, { filename })),
      );
    });
  });
}

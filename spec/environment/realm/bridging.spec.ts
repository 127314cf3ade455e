import assert from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import vm from 'node:vm';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { project, REALMS } from '../../support/project.js';

const VALUES = `
  const thrown = (fn) => { try { fn(); } catch (error) { return error; } };
  exports.values = {
    Array: [], Object: {}, Function() {}, RegExp: /a/, Promise: (async () => {})(),
    TypeError: thrown(() => null.x), Error: thrown(() => nothing),
    SyntaxError: thrown(() => JSON.parse('{')), Map: new Map(), Date: new Date(),
  };
  exports.isA = (value, name) => value instanceof globalThis[name];
  exports.fsError = thrown(() => require('fs').readFileSync(__dirname + '/nowhere'));
  exports.run = (code) => eval(code);`;

const load = (realm) =>
  SandboxedModule.require(project({ 'main.js': VALUES }).path('main.js'), { realm });

describe('instanceof', () => {
  for (const realm of REALMS) {
    it(`holds inside realm ${realm}, for its own values and the host's`, () => {
      const { values, isA, fsError } = load(realm);
      for (const [name, value] of Object.entries(values)) expect(isA(value, name), name).to.be.true;
      expect([
        isA([], 'Array'),
        isA(fsError, 'Error'),
        isA(Buffer.alloc(1), 'Uint8Array'),
      ]).not.to.include(false);
      expect([isA({}, 'Array'), isA(new Error(), 'TypeError'), isA(1, 'Object')]).not.to.include(
        true,
      );
    });

    it(`does not take any array for a subclass of Array in realm ${realm}`, () => {
      const { run, values } = load(realm);
      const Inner = run('(class extends Array {})');
      class Outer extends Array {}
      for (const value of [[], values.Array])
        expect(value instanceof Inner || value instanceof Outer).to.be.false;
      expect(new Inner() instanceof Inner).to.be.true;
    });
  }

  for (const realm of ['bridged', 'host']) {
    it(`holds in the test for values from realm ${realm}`, () => {
      for (const [name, value] of Object.entries(load(realm).values)) {
        expect(value instanceof globalThis[name], name).to.be.true;
        expect(value instanceof Object, name).to.be.true;
      }
    });
  }

  it("gives the same answers as ever for values that are no sandbox's", () => {
    load('bridged');
    const values = [
      [],
      {},
      /a/,
      Object.create(null),
      1,
      null,
      Object.prototype,
      new TypeError(),
      ...vm.runInNewContext('[[], new TypeError(), () => {}, Promise.resolve()]'),
    ];
    for (const constructor of [Object, Array, RegExp, Function, Promise, Error, TypeError]) {
      const ordinary = (value) => Function.prototype[Symbol.hasInstance].call(constructor, value);
      expect(values.map((value) => value instanceof constructor)).to.deep.equal(
        values.map(ordinary),
      );
    }
  });
});

describe('the built-in objects', () => {
  it("are the host's in the bridged realm, all but JSON and Proxy", () => {
    const { run } = load('bridged');
    for (const name of ['Object', 'Array', 'Error', 'Symbol', 'Math', 'Promise']) {
      expect(run(name)).to.equal(globalThis[name]);
    }
    expect(run('JSON.parse("[]").constructor === [].constructor')).to.be.true;
    expect(
      run('[({}).constructor, "".constructor, exports.values.TypeError.constructor]'),
    ).to.have.ordered.members([Object, String, TypeError]);
  });

  it('can be patched in the isolated realm without a trace in the host', () => {
    const { run } = load('isolated');
    expect(run('Array.prototype.first = function () { return this[0]; }; [7].first()')).to.equal(7);
    expect([]).not.to.have.property('first');
  });

  it('make literals that pass deepStrictEqual in the host realm', () => {
    assert.deepStrictEqual(load('host').run('({ list: [1, /a/] })'), { list: [1, /a/] });
  });

  it('make bridged literals that pass deepStrictEqual, where Node compares constructors', function () {
    if (!isDeepStrictEqual(Object.create({}), {})) this.skip();
    const { run } = load('bridged');
    assert.deepStrictEqual(run('({ list: [1, /a/, JSON.parse("[{}]")] })'), {
      list: [1, /a/, [{}]],
    });
    assert.notDeepStrictEqual(run('[/a/]'), [/b/]);
  });

  it("give a regular expression the host's constructor, wherever the literal stands", () => {
    const places = [
      '(/a/)',
      '[0, /a/][1]',
      '/* first *//a/',
      '// first\n/a/',
      '(() => { return /a/; })()',
    ];
    for (const place of places) {
      const folder = project({ 'main.js': `module.exports = ${place};` });
      expect(SandboxedModule.require(folder.path('main.js')).constructor, place).to.equal(RegExp);
    }
  });

  it("give bridged literals chai's should", () => {
    const folder = project({
      'main.js': 'module.exports = { list: [1] };',
      'test.js': `require('chai').should();
        require('glovebox').require('./main').list.should.deep.equal([1]);
        console.log('ok');`,
    });
    expect(folder.run(['test.js'])).to.equal('ok\n');
  });
});

describe('the host', () => {
  const SNAPSHOT = `const Module = require('module');
    const owners = { globalThis, Object, Array, RegExp, Error, Function, Promise, Reflect, Module, extensions: Module._extensions,
      objects: Object.prototype, arrays: Array.prototype, modules: Module.prototype };
    const snapshot = () => new Map(Object.entries(owners).flatMap(([name, owner]) =>
      Reflect.ownKeys(owner).map((key) => [name + '.' + String(key), owner === globalThis || Object.getOwnPropertyDescriptor(owner, key).value])));`;

  it('is left with no mark but the documented ones', () => {
    const folder = project({
      'main.js': VALUES,
      'test.js': `${SNAPSHOT}
        const before = snapshot();
        for (const realm of ${JSON.stringify(REALMS)}) require('glovebox').require('./main', { realm });
        console.log(JSON.stringify([...snapshot()].filter(([key, value]) => !before.has(key) || before.get(key) !== value).map(([key]) => key)));`,
    });
    expect(JSON.parse(folder.run(['test.js']))).to.have.members([
      ...['Object', 'Array', 'RegExp', 'Error', 'Function', 'Promise'].map(
        (name) => `${name}.Symbol(Symbol.hasInstance)`,
      ),
      ...[
        'Object.getPrototypeOf',
        'Reflect.getPrototypeOf',
        'objects.isPrototypeOf',
        'Promise.resolve',
      ],
    ]);
  });

  it("keeps its arrays' fast path when core-js's helper writes to a prototype", () => {
    const adds = (
      write: string,
    ) => `const KEY = 'shout', value = function () { return this + '!'; };
      const redefine = (target, key, value) => (target[key] = value);
      ${write};`;
    const folder = project({
      'helper.js': adds('redefine(String.prototype, KEY, value)'),
      'direct.js': adds('String.prototype[KEY] = value'),
      'main.js': "require(process.argv[2]); console.log('a'.shout());",
      'test.js': "require('glovebox').require('./main');",
    });
    const [helper, direct] = ['./helper', './direct'].map((id) =>
      folder.run(['--trace-protector-invalidation', 'test.js', id]),
    );
    expect(helper).to.include('a!').and.not.include('NoElements');
    expect(direct).to.include('a!').and.include('NoElements');
  });

  it('has marked methods that look and fail as before', () => {
    const folder = project({
      'main.js': '',
      'test.js': `const methods = [[Object, 'getPrototypeOf'], [Reflect, 'getPrototypeOf'], [Object.prototype, 'isPrototypeOf'], [Promise, 'resolve']];
        const look = () => console.log(JSON.stringify(methods.map(([owner, key]) => {
          const { value, ...attributes } = Object.getOwnPropertyDescriptor(owner, key);
          const outcomes = [undefined, 1, {}].map((given) => { try { return typeof value(given); } catch (error) { return error.message; } });
          return [value.name, value.length, attributes, String(value).includes('[native code]'), outcomes];
        })));
        look();
        require('glovebox').require('./main');
        look();`,
    });
    const [before, after] = folder.run(['test.js']).split('\n');
    expect(after).to.equal(before);
  });

  it('keeps its Function when a bridged sandbox may not evaluate text', () => {
    const folder = project({
      'main.js': 'module.exports = () => Object.getPrototypeOf(() => {}).constructor("");',
    });
    const make = SandboxedModule.require(folder.path('main.js'), {
      realm: 'bridged',
      permissions: { eval: false },
    });
    expect(make).to.throw().with.property('code', 'ERR_GLOVEBOX_DENIED');
    expect(Function.prototype.constructor).to.equal(Function);
  });

  it('with frozen intrinsics still takes what is no plain object for its own', () => {
    const folder = project({
      'main.js': VALUES,
      'test.js': `const { values } = require('glovebox').require('./main');
        console.log(Object.keys(values).filter((name) => !(values[name] instanceof globalThis[name])).join());`,
    });
    expect(folder.run(['--frozen-intrinsics', 'test.js'])).to.equal('Object\n');
  });

  it('may have frozen intrinsics', () => {
    const folder = project({
      'main.js': 'module.exports = new TypeError() instanceof Error && 1;',
      'test.js': `for (const realm of ${JSON.stringify(REALMS)}) console.log(require('glovebox').require('./main', { realm }));`,
    });
    expect(folder.run(['--frozen-intrinsics', 'test.js'])).to.equal('1\n1\n1\n');
  });
});

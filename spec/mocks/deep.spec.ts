import assert from 'node:assert';
import { mock as nodeMock } from 'node:test';
import { format, inspect } from 'node:util';
import { transformSync as babel } from '@babel/core';
import { expect } from 'chai';
import { transformSync as esbuild } from 'esbuild';
import { expect as jestExpect } from 'expect';
import { inject, mock } from 'glovebox';
import { fn as jestFn, spyOn } from 'jest-mock';
import sinon from 'sinon';
import ts from 'typescript';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { workspace } from '../support/workspace.js';

const DB = { 'db.js': "throw new Error('The real file ran');" };

function open(makeStub?: () => unknown, files: Record<string, string> = {}) {
  const scope = inject.scope({ from: project({ ...DB, ...files }).path('test.js') });
  return { scope, db: scope.deep('./db.js', makeStub) };
}

type Node = ReturnType<typeof open>['db'];

interface Library {
  makeStub: () => unknown;
  returns(stub: Node, value: unknown): void;
  /** Throws unless the stub has had one call, with this argument. */
  assertCall(stub: Node, argument: unknown): void;
}

const LIBRARIES: Record<string, Library> = {
  sinon: {
    makeStub: sinon.stub,
    returns: (stub, value) => stub.returns(value),
    assertCall: (stub, argument) => sinon.assert.calledOnceWithExactly(stub, argument),
  },
  'node:test': {
    makeStub: () => nodeMock.fn(),
    returns: (stub, value) =>
      stub.mock.mockImplementation(function () {
        return value;
      }),
    assertCall(stub, argument) {
      assert.strictEqual(stub.mock.callCount(), 1);
      assert.deepStrictEqual(stub.mock.calls[0].arguments, [argument]);
    },
  },
  'jest-mock': {
    makeStub: jestFn,
    returns: (stub, value) => stub.mockReturnValue(value),
    assertCall(stub, argument) {
      jestExpect(stub).toHaveBeenCalledTimes(1);
      jestExpect(stub).toHaveBeenCalledWith(argument);
    },
  },
};

for (const [name, { makeStub, returns, assertCall }] of Object.entries(LIBRARIES)) {
  describe(`mock.deep with ${name}`, () => {
    it('has one stub for each path, to any depth', () => {
      const { db } = open(makeStub);
      returns(db.a.b.c.d, 'deep');
      returns(db, 'root');
      expect([db.a.b.c.d(1), db(2), db.a.b.c(3)]).to.eql(['deep', 'root', undefined]);
      assertCall(db.a.b.c.d, 1);
      assertCall(db, 2);
      expect(() => assertCall(db.a.b.c, 4)).to.throw();
      expect(() => assertCall(db.a.b, 3)).to.throw();
    });

    it("has 'get', 'set', 'value' and the usual names of a client as members", () => {
      const { db } = open(makeStub);
      for (const member of [
        'get',
        'set',
        'value',
        'create',
        'count',
        'calls',
        'proxy',
        'restore',
      ]) {
        returns(db.cache[member], member);
        expect(db.cache[member](1)).to.equal(member);
        assertCall(db.cache[member], 1);
      }
    });

    it('constructs instances, whose members are those of the prototype', () => {
      const { db } = open(makeStub);
      returns(db.Client.prototype.user.find, 'Ada');
      const client = new db.Client('url');
      expect([client.user.find(7), client instanceof db.Client]).to.eql(['Ada', true]);
      expect([client instanceof db.Other, client.constructor === db.Client]).to.eql([false, true]);
      assertCall(db.Client, 'url');
      assertCall(db.Client.prototype.user.find, 7);
    });

    it('constructs the object that the stub is told to return', () => {
      const { db } = open(makeStub);
      const client = { id: 1 };
      returns(db.Client, client);
      expect(new db.Client()).to.equal(client);
      expect(Object.getPrototypeOf(client)).to.equal(Object.prototype);
    });

    it('can be extended', () => {
      const { db } = open(makeStub);
      class Service extends db.Client {
        count = 1;
        start() {
          return this.connect(++this.count);
        }
      }
      returns(db.Client.prototype.connect, 'open');
      expect([new Service().start(), new Service() instanceof Service]).to.eql(['open', true]);
      assertCall(db.Client.prototype.connect, 2);
    });

    it('is no thenable', async () => {
      const { db, scope } = open(makeStub);
      for (const value of [db, db.user, new db.Client()]) assert.ok((await value) === value);
      assert.ok((await scope.import('./db.js')).user === db.user);
    });

    it('is printed, and calls no stub for that', () => {
      const { db } = open(makeStub);
      db.user.find(db.user);
      const printers: ((value: Node) => unknown)[] = [
        (value) => inspect(value, { depth: null, showHidden: true }),
        (value) => format('%s %o %j', value, value, value),
        String,
        (value) => thrownBy(() => assert.deepStrictEqual(value, {})).message,
        (value) => thrownBy(() => expect(value).to.equal(1)).message,
        (value) => thrownBy(() => jestExpect({ value }).toEqual({ value: 1 })).message,
        (value) => thrownBy(() => sinon.assert.match(1, { value })).message,
      ];
      for (const value of [db, db.user, new db.Client()]) {
        for (const print of printers) expect(print(value)).to.be.a('string');
        expect(Object.keys(value)).to.not.include('inspect');
      }
    });

    it('equals only itself', () => {
      const { db } = open(makeStub);
      db.run(db.a);
      assertCall(db.run, db.a);
      expect(() => assertCall(db.run, db.b)).to.throw();
    });
  });
}

const IMPORTER = `
  import main, { user, Client } from './db.js';
  import * as all from './db.js';
  export const run = () => [main(), main.user.find(), user.find(), all.user.find(), new Client().send()];`;

const COMPILERS = {
  tsc: () => ts.transpile(IMPORTER, { module: ts.ModuleKind.CommonJS, esModuleInterop: true }),
  esbuild: () => esbuild(IMPORTER, { format: 'cjs' }).code,
  Babel: () => babel(IMPORTER, { plugins: ['@babel/plugin-transform-modules-commonjs'] })!.code!,
};

describe('mock.deep', () => {
  const importers: [title: string, file: string, source: () => string][] = [
    ['an ES module', 'main.mjs', () => IMPORTER],
    ['TypeScript', 'main.ts', () => IMPORTER],
    ...Object.entries(COMPILERS).map(([name, compile]): (typeof importers)[0] => [
      `the output of ${name}`,
      'main.cjs',
      compile,
    ]),
  ];
  for (const [title, file, source] of importers) {
    it(`serves the default, named and namespace imports of ${title}`, async () => {
      const { db, scope } = open(sinon.stub, { [file]: source() });
      const { run } = scope.require(`./${file}`);
      db.default.returns('main');
      db.user.find.returns('Ada');
      db.Client.prototype.send.returns('sent');
      expect(run()).to.eql(['main', 'Ada', 'Ada', 'Ada', 'sent']);
      scope.verify();
    });
  }

  for (const extension of ['mjs', 'ts']) {
    it(`serves a name through the "export *" of a .${extension} file`, async () => {
      const { db, scope } = open(sinon.stub, {
        [`index.${extension}`]: "export * from './db.js';",
        [`main.${extension}`]: `import { user } from './index.${extension}'; export const run = () => user.find();`,
      });
      const { run } = await scope.import(`./main.${extension}`);
      db.user.find.returns('Ada');
      expect(run()).to.equal('Ada');
    });
  }

  it('works outside a scope, afresh in each load', () => {
    const folder = workspace({ ...DB, 'main.js': "require('./db').user.find(7);" });
    const requires = { './db': mock.deep(sinon.stub) };
    for (const loaded of [1, 2].map(() => folder.load('./main', { requires })))
      sinon.assert.calledOnceWithExactly(loaded.required['./db'].user.find, 7);
  });

  it('has stubs that give undefined by default, and takes those of any library', () => {
    const { db } = open();
    const stub = sinon.stub(db.user, 'a').returns(1);
    nodeMock.method(db.user, 'b', () => 2);
    spyOn(db.user as Record<string, () => number>, 'c').mockReturnValue(3);
    expect([db.user.a(), db.user.b(), db.user.c(), db.user.d()]).to.eql([1, 2, 3, undefined]);
    stub.restore();
    expect(db.user.a()).to.equal(undefined);
  });

  it("takes an assignment, even to a name of the stub's own", () => {
    const { db } = open(sinon.stub);
    db.config.port = 80;
    db.reset = () => 'mine';
    db.user.name = 'Ada';
    expect([db.config.port, db.reset(), db.user.name]).to.eql([80, 'mine', 'Ada']);
  });

  it("chains a stub's methods, and gives its records", () => {
    const { db } = open(sinon.stub);
    const listener = () => {};
    assert.ok(db.on.returns(1) === db.on);
    db.on.withArgs('end').returns(2);
    expect([db.on('end'), db.on.call(db, 'data', listener)]).to.eql([2, 1]);
    expect(db.on.lastCall.lastArg).to.equal(listener);
    db.close();
    sinon.assert.callOrder(db.on, db.close);
  });

  it('takes a makeStub that gives arrow functions, and refuses one that gives no function', () => {
    const { db } = open(() => () => 1);
    expect([db.a(), new db.Client().b()]).to.eql([1, 1]);
    expect(() => open(() => 1)).to.throw(/makeStub of mock.deep for '.\/db.js' returned/);
  });
});

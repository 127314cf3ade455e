/** The declarations as a consumer sees them. They need `npm run build`. */
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { project, ROOT, type Project } from '../support/project.js';

const EXACT = `
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  declare function typeOf<A>(value: A): { is<B>(...proof: Same<A, B> extends true ? [] : [never]): void };
`;

const NAMED_IMPORTS = `
  import Glovebox, { SandboxedModule, Sandbox, mock, presets, evaluate, compile } from 'glovebox';
  import type {
    CompiledScript, DirectoryOptions, EvaluateOptions, FactoryTools, FileSystem, IdleOptions,
    Internals, InterpolateOptions, Mock, ModuleRequest, Options, PermissionList, PermissionRequest,
    Permissions, RealmName, SandboxOptions, SourceMap, SourceTransformer, TransformResult,
  } from 'glovebox';
  ${EXACT}
  type User = typeof import('./user.cjs');
  type Db = typeof import('./db.cjs');

  typeOf(Glovebox.require<typeof import('./user.cjs')>('./user')).is<User>();
  typeOf(SandboxedModule.import<User>('./user')).is<Promise<User>>();
  typeOf(SandboxedModule.loadAsync<User>('./user')).is<Promise<SandboxedModule<User>>>();
  const loaded: Glovebox<User> = SandboxedModule.load<User>('./user', { internals: true });
  typeOf(loaded.exports.nameOf(1)).is<Promise<string>>();
  typeOf(loaded.sandbox).is<Sandbox>();
  typeOf(loaded.sandbox.modules).is<ModuleRequest[]>();
  typeOf(loaded.internals).is<Internals>();
  typeOf(loaded.internals.get<number>('limit')).is<number>();
  typeOf(loaded.internals.set('limit', 1)).is<() => void>();
  typeOf(compile('1')).is<CompiledScript>();
  typeOf(evaluate<number>('1', { permissions: presets.basic })).is<number>();
  // @ts-expect-error -- the module has no such export
  loaded.exports.nameOff(1);

  typeOf(mock.partial<Db>({ query: async () => [], port: 1 })).is<Mock>();
  mock.partial<Db>({ query: async (sql) => (typeOf(sql).is<string>(), []) });
  mock.partial<typeof import('node:os')>({ hostname: () => 'box' });
  // @ts-expect-error -- a wrong name
  mock.partial<Db>({ qurey: async () => [] });
  // @ts-expect-error -- a wrong result
  mock.partial<Db>({ query: () => 1 });
  // @ts-expect-error -- a wrong parameter
  mock.partial<Db>({ query: async (sql: number) => [String(sql)] });
  // @ts-expect-error -- a wrong value
  mock.partial<Db>({ port: '1' });
  // @ts-expect-error -- no object
  mock.partial('query');
  mock.factory<Db>(({ original, require }) => {
    typeOf(original).is<Db>();
    typeOf(require<User>('./user')).is<User>();
  });

  // Without a type argument, anything goes.
  Glovebox.require('./user').anything(1).more;
  Glovebox.load('./user').required['./db'].anything();
  interface Named { query(): void }
  declare const named: Named;
  class Fake { query() {} }
  const options: Options = {
    requires: {
      a: mock.partial({ anything: (given: number) => given }),
      b: mock.partial(named),
      c: mock.partial(new Fake()),
      d: mock.direct(mock.virtual(mock.auto(() => () => {}))),
      e: mock.factory(({ original, require }) => original.anything(require('./db').anything)),
      f: mock.missing(),
      g: undefined,
    },
  };
  // @ts-expect-error -- an unknown option
  Glovebox.load('./user', { require: {} });
  // @ts-expect-error -- only SandboxedModule has one module under test
  new Sandbox({ internals: true });
  // @ts-expect-error -- only the static methods make one
  new SandboxedModule();

  {
    using sandbox: Sandbox = new Sandbox(options);
    using module = SandboxedModule.load('./user');
    typeOf(sandbox.require<Db>('./db')).is<Db>();
    typeOf(sandbox.unusedMocks).is<string[]>();
    typeOf(module instanceof Glovebox).is<boolean>();
  }

  // A helper file of a project with "declaration" exports what it gets, with no annotation.
  export const shared = { db: mock.auto(), sandbox: new Sandbox(), loaded: Glovebox.load('./user') };
  export const parts = [loaded.internals, loaded.sandbox.modules, compile('1'), presets.basic];
`;

const IMPORT_EQUALS = `
  import SandboxedModule = require('glovebox');
  ${EXACT}
  type User = typeof import('./user.cjs');
  const options: SandboxedModule.Options = { requires: { './db': SandboxedModule.mock.auto() } };
  const loaded: SandboxedModule<User> = SandboxedModule.load<User>('./user', options);
  const sandbox: SandboxedModule.Sandbox = new SandboxedModule.Sandbox();
  const { load, require: sandboxed } = SandboxedModule;
  typeOf(load<User>('./user')).is<typeof loaded>();
  typeOf(sandboxed<User>('./user')).is<User>();
  export const shared = { db: SandboxedModule.mock.auto(), sandbox, internals: loaded.internals };
`;

const RESOLUTIONS = {
  node16: { module: 'node16' },
  nodenext: { module: 'nodenext', exactOptionalPropertyTypes: true },
  bundler: { module: 'preserve', moduleResolution: 'bundler' },
};

describe('the declarations', function () {
  // Without skipLibCheck, each run checks all of @types/node.
  this.timeout(150_000);
  let consumer: Project;

  before(() => {
    consumer = project({
      'db.cts': `export const port: number = 5432;
        export async function query(sql: string): Promise<string[]> { return [sql]; }`,
      'user.cts': 'export const nameOf = async (id: number) => String(id);',
      'named.cts': NAMED_IMPORTS,
      'named.mts': NAMED_IMPORTS,
      'equals.cts': IMPORT_EQUALS,
    });
    // A copy, because TypeScript can name any file of a linked package, whatever its "exports".
    for (const name of ['package.json', 'dist/types']) {
      const copy = consumer.path(`node_modules/glovebox/${name}`);
      fs.cpSync(path.join(ROOT, name), copy, { recursive: true });
    }
  });

  for (const compiler of ['typescript', 'typescript-7']) {
    for (const [resolution, options] of Object.entries(RESOLUTIONS)) {
      it(`serve CommonJS and ES consumers on ${compiler}, resolving as ${resolution}`, () => {
        consumer.write({
          'tsconfig.json': {
            compilerOptions: {
              ...options,
              target: 'es2022',
              lib: ['es2022'],
              types: [],
              strict: true,
              skipDefaultLibCheck: true,
              declaration: true,
              emitDeclarationOnly: true,
              outDir: 'out',
            },
            include: ['*.cts', '*.mts'],
          },
        });
        const tsc = path.join(ROOT, 'node_modules', compiler, 'bin/tsc');
        expect(consumer.node([tsc])).to.deep.equal({ status: 0, stdout: '', stderr: '' });
      });
    }
  }
});

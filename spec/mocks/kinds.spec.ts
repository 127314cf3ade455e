/** Every kind of mock, for every kind of dependency, from every kind of subject, in every realm. */
import os from 'node:os';
import { expect } from 'chai';
import sinon from 'sinon';
import { mock } from 'glovebox';
import { rejectionOf } from '../support/errors.js';
import { REALMS } from '../support/project.js';
import { temporaryConfigure, workspace } from '../support/workspace.js';

const COMMONJS = `exports.hostname = () => 'real'; exports.arch = () => '${os.arch()}';`;
const ES = `export const hostname = () => 'real', arch = () => '${os.arch()}';`;

/** Each has the functions `hostname` and `arch`. */
const DEPENDENCIES = {
  'a CommonJS file': './dep.cjs',
  'an ES file': './dep.mjs',
  'a TypeScript file': './dep.ts',
  'a package': 'dep',
  'a builtin': 'node:os',
};

const calls = (own: string) => `() => [${own}, nested()]`;
const imports = (id: string) =>
  `import { hostname, arch } from '${id}'; import nested from './nested-${fileName(id)}.cjs';`;
const fileName = (id: string) => `uses-${id.replace(/\W/g, '')}`;

/** Each exports `call`, which gives what it sees and what a file below it sees. */
const SUBJECTS = {
  cjs: (id: string) => `const { hostname, arch } = require('${id}');
    const nested = require('./nested-${fileName(id)}.cjs');
    exports.call = ${calls('hostname(), arch()')};`,
  mjs: (id: string) => `${imports(id)} export const call = ${calls('hostname(), arch()')};`,
  ts: (id: string) =>
    `${imports(id)} export const call = ${calls('hostname() as string, arch()')};`,
  mts: (id: string) => SUBJECTS.ts(id),
  cts: (id: string) => SUBJECTS.ts(id),
};

const fake = { hostname: () => 'fake', arch: () => 'fake' };
const partial = () => mock.partial({ hostname: fake.hostname });
const factory = () => mock.factory(({ original }) => ({ ...original, hostname: fake.hostname }));
const auto = () => mock.auto(() => sinon.stub().returns('fake'));
const REAL = Symbol('what the real function returns');

/** The mock, and what `call` gives: `hostname()`, `arch()`, and the nested file's `hostname()`. */
const KINDS: Record<string, [unknown, unknown[]]> = {
  'a plain mock': [fake, ['fake', 'fake', 'fake']],
  partial: [partial(), ['fake', REAL, 'fake']],
  auto: [auto(), ['fake', 'fake', 'fake']],
  'auto with the default stub': [mock.auto(), [undefined, undefined, undefined]],
  factory: [factory(), ['fake', REAL, 'fake']],
  virtual: [mock.virtual(fake), ['fake', 'fake', 'fake']],
  'virtual partial': [mock.virtual(partial()), ['fake', REAL, 'fake']],
  direct: [mock.direct(fake), ['fake', 'fake', REAL]],
  'direct partial': [mock.direct(partial()), ['fake', REAL, REAL]],
  'direct auto': [mock.direct(auto()), ['fake', 'fake', REAL]],
  'virtual direct factory': [mock.virtual(mock.direct(factory())), ['fake', REAL, REAL]],
};

const ABSENT = ['./absent.js', 'absent', 'node:absent'];

describe('each kind of mock', () => {
  const configure = temporaryConfigure();
  let app: ReturnType<typeof workspace>;

  before(() => {
    app = workspace({
      'dep.cjs': COMMONJS,
      'dep.mjs': ES,
      'dep.ts': ES,
      'node_modules/dep/index.js': COMMONJS,
    });
    for (const id of [...Object.values(DEPENDENCIES), ...ABSENT]) {
      const name = fileName(id);
      app.write({ [`nested-${name}.cjs`]: `module.exports = () => require('${id}').hostname();` });
      for (const [type, code] of Object.entries(SUBJECTS))
        app.write({ [`${name}.${type}`]: code(id) });
    }
  });

  function expected(template: unknown[], id: string) {
    const hostname = id === 'node:os' ? os.hostname() : 'real';
    return template.map((value, at) => (value !== REAL ? value : at === 1 ? os.arch() : hostname));
  }

  for (const realm of REALMS) {
    for (const type of Object.keys(SUBJECTS)) {
      describe(`from a .${type} subject in the ${realm} realm`, () => {
        const subject = (id: string) => `./${fileName(id)}.${type}`;

        for (const [kind, [value, template]] of Object.entries(KINDS)) {
          it(`${kind} replaces a file, a package and a builtin`, () => {
            for (const [dependency, id] of Object.entries(DEPENDENCIES)) {
              const { call } = app.require(subject(id), { realm, requires: { [id]: value } });
              expect(call(), dependency).to.eql(expected(template, id));
            }
          });
        }

        it('virtual replaces what is not there', () => {
          for (const id of ABSENT) {
            for (const value of [fake, mock.factory(() => fake)]) {
              const requires = { [id]: mock.virtual(value) };
              const { call } = app.require(subject(id), { realm, requires });
              expect(call(), id).to.eql(['fake', 'fake', 'fake']);
            }
          }
        });

        it('missing fails as the same request does where nothing is there', async () => {
          for (const [at, id] of ['./dep.cjs', 'dep', 'node:os'].entries()) {
            const { code } = await rejectionOf(app.import(subject(ABSENT[at]), { realm }));
            const requires = { [id]: mock.missing() };
            const error = await rejectionOf(app.import(subject(id), { realm, requires }));
            expect(error.code, id).to.equal(code);
          }
        });
      });
    }
  }

  for (const [kind, [value, template]] of Object.entries(KINDS)) {
    it(`${kind} works when configured, through import() and in a Sandbox`, async () => {
      for (const id of Object.values(DEPENDENCIES)) {
        configure({ requires: { [id]: value } });
        for (const type of ['cjs', 'mjs', 'ts']) {
          const subject = `./${fileName(id)}.${type}`;
          expect((await app.import(subject)).call(), subject).to.eql(expected(template, id));
          expect(app.sandbox().require(subject).call(), subject).to.eql(expected(template, id));
        }
      }
    });
  }
});

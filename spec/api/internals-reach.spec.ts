/** What `internals` reach besides the module's own declarations. */
import { expect } from 'chai';
import { thrownBy } from '../support/errors.js';
import { REALMS } from '../support/project.js';
import { workspace } from '../support/workspace.js';

const BODY = `
  const config = { db: { hosts: ['real'] } };
  const read = () => [config.db.hosts[0], typeof setTimeout, typeof injected, timer()];`;
const SUBJECTS = {
  'user.cjs': `const { timer } = require('./timer.cjs'); ${BODY} exports.read = read;`,
  'user.mjs': `import { timer } from './timer.cjs'; ${BODY} export { read };`,
  'user.ts': `import { timer } from './timer.cjs'; declare const injected: 1; ${BODY} export { read };`,
};

describe('internals', () => {
  const app = () =>
    workspace({
      ...SUBJECTS,
      'timer.cjs': 'exports.timer = () => typeof setTimeout;',
      'where.cjs': "exports.read = () => [__dirname, require('./timer.cjs')];",
    });

  for (const name of Object.keys(SUBJECTS)) {
    it(`reach paths, used globals and undeclared names of ${name}, for it alone`, () => {
      const folder = app();
      for (const realm of [...REALMS, 'plain'] as const) {
        const { exports, internals } = folder.load(`./${name}`, { internals: true, realm });
        const undos = [
          internals.set("config['db'].hosts[0]", 'fake'),
          internals.set('setTimeout', 'text'),
          internals.set('injected', 1),
        ];
        expect([...exports.read()], realm).to.eql(['fake', 'string', 'number', 'function']);
        expect(internals.get('setTimeout.length')).to.equal(4);
        expect('injected' in globalThis).to.equal(false);
        undos.forEach((undo) => undo());
        expect([...exports.read()], realm).to.eql(['real', 'function', 'undefined', 'function']);
      }
    });
  }

  it('reach into the function that tsx puts around JavaScript', () => {
    const folder = app().write({
      'user.js': SUBJECTS['user.mjs'],
      'test.cjs': `const { exports: user, internals } = require('glovebox').load('./user.js', { internals: true });
        internals.set('config.db.hosts', ['fake']);
        internals.set('timer', () => 'fake');
        console.log(user.read().join());`,
    });
    expect(folder.run(['-r', 'tsx/cjs', 'test.cjs'])).to.equal('fake,function,undefined,fake\n');
  });

  it('reach require and __dirname', () => {
    const folder = app();
    const { exports, internals } = folder.load('./where.cjs', { internals: true });
    expect(internals.get('__dirname')).to.equal(folder.root);
    internals.set('__dirname', '/elsewhere');
    internals.set('require', (id: string) => id);
    expect(exports.read()).to.eql(['/elsewhere', './timer.cjs']);
  });

  it('take away a member that was absent, at the undo', () => {
    const { internals } = app().load('./user.cjs', { internals: true });
    internals.set('config.port', 1)();
    expect(internals.get('config')).to.have.all.keys('db');
  });

  it('refuse an unused global, an expression, and a path that cannot be followed or written', () => {
    const { internals } = app().load('./user.cjs', { internals: true });
    for (const name of ['setInterval', 'read()', 'config.absent.port', 'read.name']) {
      expect(thrownBy(() => internals.set(name, 1)).code, name).to.equal('ERR_GLOVEBOX_INTERNALS');
    }
  });
});

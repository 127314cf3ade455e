import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { project, REALMS } from '../support/project.js';

const FUNCTIONS = 'function one() { return 1; }\nfunction two() { return 2; }\n';

/** Registering lasts for the process, so it happens in one of its own. */
describe('the istanbul transformer', () => {
  const names = REALMS.flatMap((realm) => [`${realm}.js`, `${realm}.mjs`]);
  let folder;
  let seen;

  before(() => {
    const commonJs = `${FUNCTIONS}module.exports = { one };`;
    folder = project('transformers/istanbul', {
      ...Object.fromEntries(
        names.map((name) => [
          name,
          name.endsWith('.mjs') ? `${FUNCTIONS}export { one };` : commonJs,
        ]),
      ),
      'sloppy.js': 'with ({ n: 1 }) exports.n = n;\nreturn;',
      'thrower.js': "\n\n  throw new Error('here');",
      'broken.js': 'let a = ;',
    });
    seen = JSON.parse(folder.run(['main.js', ...names]));
  });

  for (const name of names) {
    it(`adds up the counts of ${name} in the host's object`, () => {
      expect(seen.counts[folder.path(name)].f).to.deep.equal({ 0: 2, 1: 0 });
    });
  }

  it('does nothing unless it is registered, is on, and a coverage tool is running', () => {
    const [plain] = FUNCTIONS.split('\n');
    expect([seen.unregistered, seen.idle, seen.off]).to.deep.equal([plain, plain, plain]);
  });

  it('takes sloppy code and a top-level return', () => {
    expect(Object.values(seen.counts[folder.path('sloppy.js')].s)).to.deep.equal([1, 1, 1]);
  });

  it('records the source map of a compiled file', () => {
    expect(seen.counts[folder.path('typed.ts')].inputSourceMap.sources).to.deep.equal([
      folder.path('typed.ts'),
    ]);
  });

  it('leaves packages alone', () => {
    expect(seen.counts)
      .to.include.keys(folder.path('user.js'))
      .and.not.include.keys(folder.path('node_modules/dep/index.js'));
  });

  it("uses the old istanbul while that one's variable is there", () => {
    expect(seen.old).to.equal('$$cov_1');
  });

  it('keeps the places in stack traces', () => {
    expect(seen.thrown.stack).to.include(`${folder.path('thrower.js')}:3:9`);
  });

  it('reports a file that it cannot instrument', () => {
    expect(seen.broken.code).to.equal('ERR_GLOVEBOX_TRANSFORM');
    expect(seen.broken.stack).to.include('"istanbul"').and.include(folder.path('broken.js'));
  });

  it('is suggested for a misspelt name', () => {
    const error = thrownBy(() =>
      SandboxedModule.registerBuiltInSourceTransformer('istambul' as never),
    );
    expect(error.message).to.match(/Did you mean .istanbul/);
  });
});

import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { REALMS, type Project } from './project.js';

/** What a CommonJS file exports under plain Node, as JSON. */
export const exportsInNode = (folder: Project, entry: string) =>
  JSON.parse(
    folder.run([
      '-e',
      `console.log(JSON.stringify(require(${JSON.stringify(folder.path(entry))})))`,
    ]),
  );

/** Checks that a file exports the same in each realm as under plain Node, and gives that. */
export function expectSameAsNode(folder: Project, entry = 'main.js') {
  const expected = exportsInNode(folder, entry);
  for (const realm of REALMS) {
    const actual = SandboxedModule.require(folder.path(entry), { realm });
    expect(JSON.parse(JSON.stringify(actual)), `realm ${realm}`).to.deep.equal(expected);
  }
  return expected;
}

const LOAD_IN_PROCESS = `const [entry, realm] = process.argv.slice(2);
  const warnings = [];
  process.on('warning', ({ name, code, message }) => name !== 'ExperimentalWarning' && warnings.push([code, message]));
  const load = () => (realm ? require('glovebox').require(entry, { realm }) : require(entry));
  Promise.resolve(load()).then((result) => setImmediate(() => console.log(JSON.stringify({ result, warnings }))));`;

/**
 * Like `expectSameAsNode`, with a process for each, which `args` and `env` start. The exports are
 * awaited, and the `warnings` must be the same too.
 */
export function expectSameInProcess(
  folder: Project,
  args: string[] = [],
  env = {},
  { warnings = true } = {},
) {
  folder.write({ 'load.cjs': LOAD_IN_PROCESS });
  const run = (...realm: string[]) => ({
    ...JSON.parse(folder.run([...args, 'load.cjs', './main.js', ...realm], env)),
    ...(warnings ? {} : { warnings }),
  });
  const expected = run();
  for (const realm of REALMS) expect(run(realm), `realm ${realm}`).to.deep.equal(expected);
  return expected.result;
}

/** Source text for `attempt(fn)`, which gives the result, or the class and code of the error. */
export const ATTEMPT = `function attempt(fn) {
  try { return fn(); } catch (error) { return [error.name, error.code]; }
}\n`;

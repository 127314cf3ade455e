import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { SET_UPS, type Project } from './project.js';

/** What a CommonJS file exports under plain Node, as JSON. */
export const exportsInNode = (folder: Project, entry: string) =>
  JSON.parse(
    folder.run([
      '-e',
      `console.log(JSON.stringify(require(${JSON.stringify(folder.path(entry))})))`,
    ]),
  );

/** Checks that a file exports the same in each set-up as under plain Node, and gives that. */
export function expectSameAsNode(
  folder: Project,
  entry = 'main.js',
  setUps: readonly object[] = SET_UPS,
) {
  const expected = exportsInNode(folder, entry);
  for (const options of setUps) {
    const actual = SandboxedModule.require(folder.path(entry), options);
    expect(JSON.parse(JSON.stringify(actual)), JSON.stringify(options)).to.deep.equal(expected);
  }
  return expected;
}

const LOAD_IN_PROCESS = `const [entry, options] = process.argv.slice(2);
  const warnings = [];
  process.on('warning', ({ name, code, message }) => name !== 'ExperimentalWarning' && warnings.push([code, message]));
  const load = () => (options ? require('glovebox').require(entry, JSON.parse(options)) : require(entry));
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
  const run = (...options: string[]) => ({
    ...JSON.parse(folder.run([...args, 'load.cjs', './main.js', ...options], env)),
    ...(warnings ? {} : { warnings }),
  });
  const expected = run();
  for (const options of SET_UPS.map((each) => JSON.stringify(each)))
    expect(run(options), options).to.deep.equal(expected);
  return expected.result;
}

/** Source text for `attempt(fn)`, which gives the result, or the class and code of the error. */
export const ATTEMPT = `function attempt(fn) {
  try { return fn(); } catch (error) { return [error.name, error.code]; }
}\n`;

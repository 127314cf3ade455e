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

/** Source text for `attempt(fn)`, which gives the result, or the class and code of the error. */
export const ATTEMPT = `function attempt(fn) {
  try { return fn(); } catch (error) { return [error.name, error.code]; }
}\n`;

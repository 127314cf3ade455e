import { expect } from 'chai';
import { EXACT_GC, project } from '../support/project.js';

const MB = 1e6;

describe('a process with contained sandboxes', () => {
  for (const [mode, how] of [
    ['together', 'all alive at once'],
    ['in-turn', 'one after the other'],
  ]) {
    it(`exits by itself with no warning and a level heap after 1,000, ${how}`, () => {
      const { status, stdout, stderr } = project('containment/process').node([
        ...EXACT_GC,
        'many.js',
        mode,
      ]);
      expect([status, stderr]).to.deep.equal([0, '']);
      const { growth, isClean } = JSON.parse(stdout);
      expect(isClean).to.equal(true);
      // The ballast alone would be 16 MB, and the contexts 100 MB.
      expect(growth).to.be.below(4 * MB);
    });
  }

  it('keeps its own exit code, and runs the exit listeners of live sandboxes only', () => {
    expect(project('containment/process').run(['exit.js'])).to.equal('alive 0\n');
  });

  it("fails on a timer's error when no idle() is waiting", () => {
    const { status, stderr } = project('containment/process').node(['throws.js']);
    expect([status, stderr.includes('unheard')]).to.deep.equal([1, true]);
  });
});

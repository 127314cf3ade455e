import { expect } from 'chai';
import { EXACT_GC, project } from '../support/project.js';

describe('evaluating ever new texts in one sandbox', () => {
  it('keeps the heap bounded', () => {
    const growth = project('evaluate/memory').run([...EXACT_GC, 'main.js']);
    // The texts alone are 30 MB. The caches swing by less than half of that.
    expect(Number(growth)).to.be.below(15);
  });
});

import { expect } from 'chai';
import { layoutFiles, LAYOUTS, verdictsOf, WAYS } from './layouts.js';
import { runWith } from './providers.js';
import { countsOf } from './subjects.js';

/** What `@swc/jest` does, which the checkout does not install. */
const SWC = `exports.process = (text, filename) => require('@swc/core').transformSync(text, {
  filename, sourceMaps: 'inline', module: { type: 'commonjs' }, jsc: { target: 'es2023' } });`;

for (const runner of ['jest', 'vitest'] as const) {
  for (const provider of ['istanbul', 'v8'] as const) {
    const isJest = runner === 'jest';

    it(`counts wrapped lines and exports under ${isJest ? 'jest and swc' : runner} with ${provider}`, () => {
      const files = { ...layoutFiles(runner), 'swc.js': SWC };
      const flags = isJest ? [`--transform=${JSON.stringify({ '\\.[jt]s$': './swc.js' })}`] : [];
      const { report, output } = runWith(runner, files, { provider, setUp: true, flags });
      const view = isJest && provider === 'v8' ? verdictsOf : countsOf;
      for (const layout of Object.keys(LAYOUTS)) {
        const plain = view(report[`src/plain.${layout}`]);
        for (const name of WAYS.map((way) => `src/${way}.${layout}`)) {
          expect(view(report[name]), name).to.deep.equal(plain);
        }
      }
      expect(output).not.to.match(/warning/i);
    }).timeout(120_000);
  }
}

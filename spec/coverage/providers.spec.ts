import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { comparison, LOADS, PROGRAMS, runWith, testFile } from './providers.js';
import { countsOf, linesOf, SUBJECTS } from './subjects.js';

const WAYS = [...Object.keys(LOADS).slice(1), 'apart'];

const isMissed = (count: string) => count.endsWith(' x0');

for (const runner of ['jest', 'vitest'] as const) {
  for (const provider of ['istanbul', 'v8'] as const) {
    describe(`coverage under ${runner} with ${provider}`, function () {
      this.timeout(120_000);
      let report, output;
      before(() => {
        const { files, bodies } = comparison();
        const more = `
          call(await injected('./src/top.cjs'), 0);
          call(await plain('./src/shared.cjs'), 2);
          call(await injected('./src/excluded.js'), 0);`;
        ({ report, output } = runWith(
          runner,
          {
            ...files,
            'src/top.cjs': "module.exports = require('./shared.cjs');",
            'src/shared.cjs': PROGRAMS.cjs,
            'src/excluded.js': PROGRAMS.cjs,
            'a.test.js': testFile(runner, bodies[0] + more),
            'b.test.js': testFile(runner, bodies[1]),
          },
          { provider, setUp: provider === 'istanbul' },
        ));
      });

      for (const ext of Object.keys(PROGRAMS)) {
        for (const way of WAYS) {
          it(`counts a .${ext} file as a plain load does: ${way}`, () => {
            const [plain, own] = ['plain', way].map((name) =>
              countsOf(report[`src/${name}.${ext}`]),
            );
            // Here each of V8's ranges is a branch, and those that ran depend on the compiler.
            if (runner === 'jest' && provider === 'v8' && ext === 'ts') {
              for (const counts of [plain, own]) counts.branches = counts.branches.filter(isMissed);
            }
            expect(own).to.deep.equal(plain);
          });
        }
      }

      it('counts a file that the sandbox may share with the test', () => {
        expect(countsOf(report['src/shared.cjs'])).to.deep.equal(countsOf(report['src/plain.cjs']));
      });

      it("keeps to the runner's list of files, and does not warn", () => {
        expect(report).not.to.have.property('src/excluded.js');
        expect(output).not.to.match(/warning/i);
      });
    });
  }

  describe(`glovebox/coverage under ${runner}`, function () {
    this.timeout(120_000);
    const files = (body: string) => ({
      'src/a.cjs': SUBJECTS.js,
      'src/b.cjs': SUBJECTS.js,
      'a.test.js': testFile(runner, body),
    });

    it('does nothing in a run without coverage', () => {
      const body = `
        expect(String((await injected('./src/a.cjs')).called)).not.toContain('cov_');
        expect(Object.getOwnPropertyNames(globalThis).join()).not.toMatch(/coverage/i);`;
      expect(runWith(runner, files(body), { setUp: true }).output).not.to.match(/warning/i);
    });

    it('is named in one warning where it is missing, and the files count as never run', () => {
      const body = `const { inject } = await get('glovebox');
        for (const id of ['./src/a.cjs', './src/b.cjs']) call(await inject(id), 0);`;
      const { report, output } = runWith(runner, files(body), { provider: 'istanbul' });
      expect(output.match(/ERR_GLOVEBOX_COVERAGE.*glovebox\/coverage/g)).to.have.length(1);
      for (const name of ['src/a.cjs', 'src/b.cjs']) {
        expect([...new Set(Object.values(linesOf(report[name])))]).to.deep.equal([0]);
      }
    });

    it("leaves the counting to a set-up of the test's own", () => {
      const body = `const glovebox = await get('glovebox');
        globalThis.__coverage__ ??= ${runner === 'jest' ? '{}' : 'globalThis.__VITEST_COVERAGE__ ??= {}'};
        (glovebox.default ?? glovebox).registerBuiltInSourceTransformer('istanbul');
        call(await glovebox.inject('./src/a.cjs'), 0);`;
      const { report, output } = runWith(runner, files(body), { provider: 'istanbul' });
      expect(report['src/a.cjs'].f[0]).to.equal(1);
      expect(output).not.to.match(/warning/i);
    });
  });
}

describe('counts that cannot be exact', function () {
  this.timeout(120_000);
  const { code, map } = transformSync(SUBJECTS.ts, {
    loader: 'ts',
    format: 'cjs',
    sourcemap: true,
    sourcefile: 'origin.ts',
  });
  const built = {
    'src/origin.ts': SUBJECTS.ts,
    'src/built.js': `${code}//# ${'sourceMappingURL'}=data:application/json;base64,${btoa(map)}`,
  };
  const isUncovered = (record) => Object.values(record.s).every((count) => count === 0);

  for (const provider of ['istanbul', 'v8'] as const) {
    it(`are zero, with a warning, for a file that maps to another: ${provider}`, () => {
      const test = testFile('jest', "call(await injected('./src/built.js'), 0);");
      const files = { ...built, 'a.test.js': test };
      const { report, output } = runWith('jest', files, { provider, setUp: true });
      expect(output.match(/built\.js is too low: it has a source map/g)).to.have.length(1);
      expect(report['src/origin.ts']).to.satisfy(isUncovered);
    });
  }

  it('are zero, with a warning, for a file that was compiled before V8 began to count', () => {
    const load = "require('glovebox').inject.sync('./src/a.cjs').called(0);";
    const files = {
      'src/a.cjs': SUBJECTS.js,
      'early.js': load,
      'a.test.js': testFile('jest', load),
    };
    const flags = ['--setupFiles=./early.js'];
    const { report, output } = runWith('jest', files, { provider: 'v8', flags });
    expect(output.match(/a\.cjs is too low: it was loaded before/g)).to.have.length(1);
    expect(report['src/a.cjs']).to.satisfy(isUncovered);
  });

  it("are zero, with a warning, for code that only the runner's compiler adds", () => {
    const files = {
      'src/a.ts': 'export const called = (n: any) => n?.a;',
      'a.test.js': testFile('jest', "call(await injected('./src/a.ts'), 0);"),
      'old.js': `exports.process = (text, sourcefile) => require('esbuild').transformSync(text, {
        loader: 'ts', format: 'cjs', target: 'es2019', sourcemap: true, sourcefile });`,
    };
    const flags = [`--transform=${JSON.stringify({ '\\.ts$': './old.js' })}`];
    const { report, output } = runWith('jest', files, { provider: 'istanbul', setUp: true, flags });
    expect(output.match(/a\.ts is too low: the runner's compiler adds/g)).to.have.length(1);
    expect([...new Set(Object.values(report['src/a.ts'].b).flat())]).to.deep.equal([0]);
  });
});
